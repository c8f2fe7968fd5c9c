//! What is known about types that may not have been loaded yet.

use std::sync::Arc;

use crate::classfile::{Class, access};
use crate::{Result, Signature};

/// Looks types up by their class-file names, without loading them.
pub trait Hierarchy {
    fn describe(&self, name: &str) -> Option<Arc<TypeInfo>>;
    fn is_in_jdk(&self, name: &str) -> bool;
}

pub struct TypeInfo {
    pub name: String,
    pub(crate) supertypes: Vec<String>,
    pub(crate) is_interface: bool,
    pub(crate) is_final: bool,
    /// Each method's name and [`shape`].
    methods: Vec<(String, Vec<u8>)>,
}

/// The parameters with all references alike, since an override of a generic method may narrow them.
pub(crate) fn shape(signature: &Signature) -> Vec<u8> {
    signature.parameters.iter().map(|parameter| parameter.letter()).collect()
}

impl TypeInfo {
    pub fn parse(class_file: &[u8]) -> Result<TypeInfo> {
        Class::parse(class_file).map(|class| TypeInfo::of(&class))
    }

    pub(crate) fn of(class: &Class) -> TypeInfo {
        let methods = class.methods.iter().filter_map(|method| {
            Some((method.name.to_string(), shape(&Signature::parse(&method.descriptor).ok()?)))
        });
        TypeInfo {
            name: class.name.to_string(),
            supertypes: class.supertypes.iter().map(|name| name.to_string()).collect(),
            is_interface: class.access & access::INTERFACE != 0,
            is_final: class.access & access::FINAL != 0,
            methods: methods.collect(),
        }
    }

    pub(crate) fn declares(&self, name: &str, shape: &[u8]) -> bool {
        self.methods.iter().any(|method| method.0 == name && method.1 == shape)
    }
}

/// A type and its supertypes, with superclasses before interfaces.
pub(crate) struct Ancestry {
    pub known: Vec<Arc<TypeInfo>>,
    pub unknown: Vec<String>,
}

impl Ancestry {
    pub fn of(name: &str, hierarchy: &dyn Hierarchy) -> Ancestry {
        let mut ancestry = Ancestry { known: Vec::new(), unknown: Vec::new() };
        let mut unvisited = vec![name.to_owned()];
        while let Some(name) = unvisited.pop() {
            if ancestry.names().any(|seen| seen == name) {
                continue;
            }
            match hierarchy.describe(&name) {
                Some(info) => {
                    unvisited.extend(info.supertypes.iter().rev().cloned());
                    ancestry.known.push(info);
                }
                None => ancestry.unknown.push(name),
            }
        }
        ancestry
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.known.iter().map(|info| &info.name).chain(&self.unknown).map(String::as_str)
    }
}

/// Finds a type by its name in source, where a dot may also stand before a nested type.
pub(crate) fn resolve(source_name: &str, hierarchy: &dyn Hierarchy) -> Option<Arc<TypeInfo>> {
    let mut name = source_name.replace('.', "/");
    loop {
        if let Some(info) = hierarchy.describe(&name) {
            return Some(info);
        }
        let slash = name.rfind('/')?;
        name.replace_range(slash..=slash, "$");
    }
}
