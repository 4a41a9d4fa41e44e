//! A machine file as it is written. Its spans let the checks name a line.

use serde::Deserialize;
use toml::Spanned;

use super::devices::Kind;
use super::hints::Growth;

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct File {
    pub format: Option<Spanned<u32>>,
    pub name: Option<String>,
    pub cpu: Spanned<String>,
    pub start: Option<Spanned<u32>>,
    pub exit_call: Option<u8>,
    #[serde(default)]
    pub memory: Vec<Spanned<Memory>>,
    pub image: Option<Spanned<Image>>,
    #[serde(default)]
    pub load: Vec<Spanned<Load>>,
    #[serde(default)]
    pub device: Vec<Spanned<Device>>,
    pub forth: Option<Spanned<Forth>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Memory {
    pub kind: MemoryKind,
    pub start: u32,
    pub size: u32,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "lowercase")]
pub(super) enum MemoryKind {
    Ram,
    Rom,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Image {
    #[serde(default)]
    pub address: u32,
    pub file: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Load {
    pub address: Option<u32>,
    pub file: Option<String>,
    pub bytes: Option<Vec<u8>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct Device {
    pub kind: Kind,
    pub port: Option<u8>,
    pub address: Option<u32>,
    pub exit_byte: Option<Spanned<u8>>,
    pub interrupt: Option<Spanned<u8>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct Forth {
    pub dialect: Option<Spanned<String>>,
    pub variables: Option<Spanned<u32>>,
    pub ip: Option<Spanned<Ip>>,
    pub stack: Option<Spanned<Stack>>,
    pub return_stack: Option<Spanned<Stack>>,
    pub abort: Option<Spanned<u32>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Ip {
    pub register: Option<String>,
    pub address: Option<u32>,
    pub bytes: Option<u32>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Stack {
    pub register: String,
    pub base: Option<u32>,
    #[serde(default)]
    pub offset: u32,
    pub cell: Option<u32>,
    #[serde(default)]
    pub grows: Growth,
    pub top: Option<String>,
}
