//! A machine file as it is written. Its spans let the checks name a line.

use serde::de::{DeserializeOwned, IntoDeserializer};
use serde::{Deserialize, Deserializer};
use toml::Spanned;

use super::description::{Code, Console, Dictionary};
use super::devices::{Kind, SioRegister};
use super::hints::Growth;

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct File {
    pub format: Option<Spanned<u32>>,
    pub name: Option<String>,
    pub extends: Option<Spanned<String>>,
    pub cpu: Option<Spanned<String>>,
    pub start: Option<Spanned<u32>>,
    pub enter: Option<u8>,
    pub exit_call: Option<u8>,
    pub exit_at_brk: Option<Spanned<bool>>,
    pub exit_address: Option<Spanned<u32>>,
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
    #[serde(deserialize_with = "in_any_case")]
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
    #[serde(default)]
    pub relocate: bool,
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
    #[serde(deserialize_with = "in_any_case")]
    pub kind: Kind,
    pub port: Option<u8>,
    pub address: Option<u32>,
    pub exit_byte: Option<Spanned<u8>>,
    pub interrupt: Option<Spanned<u8>>,
    pub data: Option<Spanned<u8>>,
    pub status: Option<Spanned<u8>>,
    pub idle: Option<Spanned<u8>>,
    pub received: Option<Spanned<u8>>,
    pub registers: Option<Spanned<[SioRegister; 4]>>,
    pub bytes: Option<Spanned<u8>>,
    pub work_area: Option<Spanned<u16>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct Forth {
    pub dialect: Option<Spanned<String>>,
    pub variables: Option<Spanned<u32>>,
    pub ip: Option<Spanned<Ip>>,
    pub stack: Option<Spanned<Stack>>,
    pub return_stack: Option<Spanned<Stack>>,
    pub abort: Option<Spanned<Code>>,
    pub bye: Option<Spanned<Code>>,
    pub console: Option<Spanned<Console>>,
    pub dictionary: Option<Spanned<Dictionary>>,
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
    pub register: Option<String>,
    pub address: Option<u32>,
    pub base: Option<u32>,
    #[serde(default)]
    pub offset: u32,
    pub cell: Option<u32>,
    #[serde(default)]
    pub grows: Growth,
    pub top: Option<String>,
    pub parked: Option<u8>,
}

/// Data sheets write `ROM` and `ACIA`.
fn in_any_case<'de, D: Deserializer<'de>, T: DeserializeOwned>(deserializer: D) -> Result<T, D::Error> {
    T::deserialize(String::deserialize(deserializer)?.to_ascii_lowercase().into_deserializer())
}
