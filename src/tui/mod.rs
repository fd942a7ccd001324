use crate::system::files::*;
pub(crate) struct Options {
    pub charset: crate::render::cells::Charset,
    pub colour: bool,
    pub seed: Option<u64>,
}
pub(crate) fn run(_: Option<(Origin, Loaded)>, _: Options) -> Result<(), crate::program::Rejected> {
    Ok(())
}
