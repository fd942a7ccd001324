#![allow(dead_code, unused_imports)]
mod base;
mod chart;
mod machine;
mod program;
mod render;
mod syntax;
