//! What the derived JSON of the API's types has in common.

use monatl_models::Place;
use monatl_models::document::escaped;
use serde::{Serialize, Serializer};

/// A list of names and values, as an object.
pub fn pairs<S: Serializer, T: Serialize>(
    pairs: &[(String, T)],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_map(pairs.iter().map(|(name, value)| (name, value)))
}

/// The keys `file`, `line` and `column`, each null if there is no place.
pub fn optional_place<S: Serializer>(
    place: &Option<Place>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    #[derive(Serialize)]
    struct Keys<'a> {
        file: Option<&'a str>,
        line: Option<usize>,
        column: Option<usize>,
    }
    let place = place.as_ref();
    let keys = Keys {
        file: place.map(|place| place.file.as_str()),
        line: place.map(|place| place.line),
        column: place.map(|place| place.column),
    };
    keys.serialize(serializer)
}

pub fn place<S: Serializer>(place: &Place, serializer: S) -> Result<S::Ok, S::Error> {
    optional_place(&Some(place.clone()), serializer)
}

/// One line. A model that is cut out of it reads back the same.
pub fn line(value: &impl Serialize) -> String {
    escaped(&serde_json::to_string(value).expect("every key is a string"))
}

/// An object with the key `result` before its own.
pub fn with_result(result: &str, fields: &impl Serialize) -> String {
    #[derive(Serialize)]
    struct Object<'a, T> {
        result: &'a str,
        #[serde(flatten)]
        fields: &'a T,
    }
    line(&Object { result, fields })
}
