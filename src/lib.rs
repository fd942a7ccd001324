#![allow(dead_code, unused_imports)]
mod base;
mod program;
mod syntax;
