//! The names on which an environment can meet an input.
//!
//! A definition may serve several channels, each with values of its own kind. If only one of them
//! is public, that one tells what the environment is to send.

use super::uses::Holder;
use super::{Flow, PublicInput};
use crate::terms::Kind;

impl<'a> Flow<'a> {
    /// The variables and names in the messages of this kind that an environment may take part in.
    fn in_public_messages(&self, kind: Kind) -> impl Iterator<Item = Holder> {
        let messages = self.messages(kind);
        let public = messages.filter(|it| self.sorts.exposure(it.channel).is_public);
        public.flat_map(|message| message.names.iter().copied())
    }

    /// The free names that the channel of `input` may be, unless it may also be a name that was
    /// sent to the environment or came from it.
    pub(in crate::terms) fn free_channels(&self, input: PublicInput) -> Option<Vec<&'a str>> {
        let mut inputs = self.messages(Kind::Input);
        let message = inputs.find(|it| (it.program, it.node) == (input.program, input.node))?;
        let sources = self.reaching(std::iter::once(message.channel));
        let is_source = |holder: Holder| sources.contains(holder.index());
        let sent = self.reaching(self.in_public_messages(Kind::Output));
        let mut restricted = self.uses.restricted.iter().copied();
        if restricted.any(|it| is_source(it) && sent.contains(it.index()))
            || self.in_public_messages(Kind::Input).any(is_source)
        {
            return None;
        }
        let mut words = Vec::from_iter(self.free_among(&sources));
        words.sort_unstable();
        Some(words)
    }
}
