//! The addition of environments: each name has an account, from which its uses are spent.

use super::*;

impl Rules<'_> {
    /// The multiplicities in the annotation of `name`.
    pub(super) fn allowed(&self, name: Atom) -> Option<Uses> {
        self.written_uses(self.program.annotation(name)?.ty)
    }

    /// How often a term is opened is never written, and matters only if it has fields.
    pub(super) fn written_uses(&self, ty: TypeId) -> Option<Uses> {
        match self.program.channel(ty) {
            Some(_) if self.purpose.is_outline() => Some(Uses::UNLIMITED),
            Some(channel) => Some(Uses::allowed_by(channel)),
            None if self.incomplete.contains(&ty) => None,
            None => Some(Uses::UNLIMITED),
        }
    }

    /// Starts to count the uses of a name that is bound in `region`, unless its type allows any
    /// number.
    pub(super) fn open_account(&mut self, name: Atom, region: RegionId) -> Option<Account> {
        let allowed = self.allowed(name);
        if self.program.is_group(name) || allowed == Some(Uses::UNLIMITED) {
            return None;
        }
        let total = self.builder.count(Count::Sum);
        if let Some((allowed, annotation)) = allowed.zip(self.program.annotation(name)) {
            self.builder.system.bounds.push(Bound {
                name,
                count: total,
                allowed,
                span: annotation.span,
            });
        }
        Some(Account { region, total })
    }

    /// The account of a free name in the body in hand, which its first use opens.
    pub(super) fn free_account(&mut self, free: FreeId) -> Option<Account> {
        let region = self.body.region;
        if let Some(&total) = self.body.free_totals.get(&free) {
            return Some(Account { region, total });
        }
        let name = Atom::Free(free);
        if self.purpose != Purpose::List && self.program.annotation(name).is_none() {
            return None;
        }
        let account = self.open_account(name, region)?;
        self.body.free_totals.insert(free, account.total);
        Some(account)
    }

    pub(super) fn bound_account(&self, var: VarId) -> Option<Account> {
        let (_, account) = self.typing.vars[var]?.account?;
        Some(account)
    }

    pub(super) fn spend(
        &mut self,
        name: Mention,
        region: RegionId,
        amount: CountId,
        kind: UseKind,
    ) {
        let account = match name.atom {
            Atom::Var(var) => self.bound_account(var),
            Atom::Free(free) => self.free_account(free),
        };
        if let Some(account) = account {
            let cause = Use {
                name: name.atom,
                span: name.span,
                kind,
            };
            self.builder.spend(account, region, amount, cause);
        }
    }

    /// What a binder takes from whoever gives it a name: what it asks for, or else what it uses.
    pub(super) fn demand(&mut self, var: VarId) -> CountId {
        match (self.allowed(Atom::Var(var)), self.bound_account(var)) {
            (Some(asked), _) => self.builder.constant(asked),
            (None, Some(account)) => account.total,
            (None, None) => self.builder.constant(Uses::NONE),
        }
    }
}
