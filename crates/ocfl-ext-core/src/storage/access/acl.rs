//! A POSIX access control list, as Linux keeps it in an extended attribute.

use std::collections::BTreeMap;

const HEADER: [u8; 4] = 2_u32.to_le_bytes();

const OWNER: Who = (0x01, u32::MAX);
const NAMED_USER: u16 = 0x02;
const OWNING_GROUP: Who = (0x04, u32::MAX);
const NAMED_GROUP: u16 = 0x08;
const MASK: Who = (0x10, u32::MAX);
const OTHERS: Who = (0x20, u32::MAX);

/// An entry's tag and its user or group id. Entries are stored in this order.
type Who = (u16, u32);

pub struct Acl(BTreeMap<Who, u16>);

impl Acl {
    pub fn from_mode(mode: u32) -> Self {
        let rights = |shift: u32| (mode >> shift & 0o7) as u16;
        Self(BTreeMap::from([
            (OWNER, rights(6)),
            (OWNING_GROUP, rights(3)),
            (MASK, rights(3)),
            (OTHERS, rights(0)),
        ]))
    }

    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (entries, _) = bytes.strip_prefix(&HEADER)?.as_chunks();
        let mut acl = BTreeMap::new();
        for &[t0, t1, r0, r1, i0, i1, i2, i3] in entries {
            let who = (
                u16::from_le_bytes([t0, t1]),
                u32::from_le_bytes([i0, i1, i2, i3]),
            );
            acl.insert(who, u16::from_le_bytes([r0, r1]));
        }
        Some(Self(acl))
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = HEADER.to_vec();
        for ((tag, id), rights) in &self.0 {
            bytes.extend(tag.to_le_bytes());
            bytes.extend(rights.to_le_bytes());
            bytes.extend(id.to_le_bytes());
        }
        bytes
    }

    /// Gives `user` the owner's rights, as far as the mask allows.
    pub fn name_former_owner(&mut self, user: u32) {
        self.0.insert((NAMED_USER, user), self.rights(OWNER));
    }

    /// Moves the owning group's rights to `group`. The group that owns the file now gains nothing.
    pub fn name_former_group(&mut self, group: u32) {
        self.0
            .insert((NAMED_GROUP, group), self.rights(OWNING_GROUP));
        self.0.insert(OWNING_GROUP, self.rights(OTHERS));
    }

    fn rights(&self, who: Who) -> u16 {
        self.0.get(&who).copied().unwrap_or(0)
    }
}
