//! Turns the grammars into parsers.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // A new grammar has no directive of its own yet.
    println!("cargo:rerun-if-changed=grammars");
    lalrpop::Configuration::new()
        .set_in_dir("grammars")
        .emit_rerun_directives(true)
        .process()
}
