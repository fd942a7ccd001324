//! Turns the grammars into parsers.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    lalrpop::Configuration::new().set_in_dir("grammars").emit_rerun_directives(true).process()
}
