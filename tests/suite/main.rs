//! Property tests against a reference written from the definitions, and end-to-end tests of the command.

mod abilities;
mod assistance;
mod command_line;
mod evidence;
mod formulas;
mod ispl;
mod layers;
mod manual;
mod pairs;
mod paths;
mod pictures;
mod reading;
mod real_sizes;
mod robustness;
mod rule_based;
mod rule_semantics;
mod satisfiability;
mod sensible;
mod simulation;
mod spellings;
mod structured;
mod structured_reading;
mod support;
mod surroundings;
mod synthesis;
mod theory;
