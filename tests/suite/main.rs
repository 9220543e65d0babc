//! Property tests against a reference written from the definitions, and end-to-end tests of the command.

mod command_line;
mod formulas;
mod reading;
mod support;
mod synthesis;
mod theory;
