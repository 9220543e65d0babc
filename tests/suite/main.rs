//! Property tests against a reference written from the definitions, and end-to-end tests of the command.

mod assistance;
mod command_line;
mod evidence;
mod formulas;
mod manual;
mod pictures;
mod reading;
mod robustness;
mod satisfiability;
mod support;
mod synthesis;
mod theory;
