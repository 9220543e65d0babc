//! Emotions as colours. A bar's side and length say all that its colour does, so pictures read in grey too.

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Colour(pub [u8; 3]);

pub const WHITE: Colour = Colour([255, 255, 255]);
pub const INK: Colour = Colour([29, 39, 51]);
pub const LINES: Colour = Colour([90, 104, 125]);
pub const PAPER: Colour = Colour([246, 248, 251]);
/// From the palette of Okabe and Ito, whose colours the colour-blind can tell apart.
const NAMED: [(&str, Colour); 5] = [
    ("joy", Colour([230, 159, 0])),
    ("fear", Colour([204, 121, 167])),
    ("anger", Colour([213, 94, 0])),
    ("sadness", Colour([0, 114, 178])),
    ("disgust", Colour([0, 158, 115])),
];
const OTHERS: [Colour; 4] = [
    Colour([86, 180, 233]),
    Colour([136, 34, 85]),
    Colour([153, 153, 51]),
    Colour([51, 34, 136]),
];
/// How much of its colour the strongest feeling gives to a state.
const TINT: f64 = 0.3;

impl Colour {
    /// Of an emotion, which has this position among its agent's.
    pub fn of(emotion: &str, position: usize) -> Self {
        let named = NAMED.iter().find(|(name, _)| *name == emotion);
        named.map_or(OTHERS[position % OTHERS.len()], |(_, colour)| *colour)
    }

    fn mixed(self, other: Self, share: f64) -> Self {
        let mix =
            |at: usize| f64::from(self.0[at]) * (1.0 - share) + f64::from(other.0[at]) * share;
        Self([0, 1, 2].map(|at| mix(at).round() as u8))
    }
}

impl std::fmt::Display for Colour {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let [red, green, blue] = self.0;
        write!(f, "#{red:02x}{green:02x}{blue:02x}")
    }
}

/// The level of one emotion.
#[derive(Clone, Debug)]
pub struct Bar {
    pub emotion: String,
    pub colour: Colour,
    pub level: i32,
    pub intensity: i32,
}

impl Bar {
    /// From -1 to 1.
    pub fn share(&self) -> f64 {
        f64::from(self.level) / f64::from(self.intensity.max(1))
    }

    pub fn signed(&self) -> String {
        if self.level == 0 {
            "0".into()
        } else {
            format!("{:+}", self.level)
        }
    }
}

/// The colour of the strongest feeling, or a cool grey if that is below neutral.
pub fn tint<'a>(bars: impl Iterator<Item = &'a Bar>) -> Colour {
    let strength = |bar: &Bar| (bar.share().abs(), bar.level > 0);
    match bars.reduce(|best, bar| {
        if strength(bar) > strength(best) {
            bar
        } else {
            best
        }
    }) {
        Some(bar) if bar.level > 0 => WHITE.mixed(bar.colour, TINT * bar.share().sqrt()),
        Some(bar) if bar.level < 0 => WHITE.mixed(LINES, 0.7 * TINT * (-bar.share()).sqrt()),
        _ => PAPER,
    }
}
