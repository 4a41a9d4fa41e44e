//! The host code of a VM's words.

use std::ops::Range;

use forthwith_jit::{Code, DebugOptions};

use super::engines::{Purpose, engine};
use super::system::title;
use crate::dialect::{Entry, System};
use crate::isa::{Isa, hex};
use crate::{Error, Tier, Vm};

/// A compiled unit, named after the place where it is entered.
pub struct Symbol {
    pub host_addresses: Range<usize>,
    pub name: String,
}

/// The units that an engine for [`Purpose::KeepingCode`] has compiled, but for the oldest `known`.
pub fn symbols(vm: &Vm, known: usize) -> Vec<Symbol> {
    let code = vm.runner().kept_code();
    let Some(new @ [_, ..]) = code.get(known..) else { return Vec::new() };
    let system = System::of(vm).ok();
    let name = |code: &Code| system.as_ref().map_or_else(|| hex(code.entry), |system| name(code, system));
    new.iter().map(|code| Symbol { host_addresses: code.host_addresses(), name: name(code) }).collect()
}

/// A region often starts in a word of the system. The newest word in it then says whose work it does.
fn name(code: &Code, system: &System) -> String {
    let entry = system.locate(code.entry).unwrap_or_else(|| hex(code.entry));
    let newest = system.dictionary.entries.iter().find(|word| code.assumed_within(&word.body) > 1);
    match newest.filter(|word| !word.body.contains(&code.entry) && !system.isa.is_portable()) {
        Some(word) => format!("{entry} with {}", title(word)),
        None => entry,
    }
}

/// A compiled unit as text.
pub struct Listing {
    /// Which unit it is, and how it came about.
    pub heading: String,
    pub text: forthwith_jit::Listing,
}

/// The code that a VM of an engine for [`Purpose::Listing`] has for a word. A portable machine's word that has none
/// is compiled now. On a board there is none until the word is hot.
pub fn listings(vm: &mut Vm, name: &str, debug: DebugOptions) -> Result<Vec<Listing>, Error> {
    let listings = installed_listings(vm, name, "as the run compiled it")?;
    if !listings.is_empty() {
        return Ok(listings);
    } else if !vm.machine().isa().is_portable() {
        return Err(Error::unusable(format!(
            "{name} has no compiled code. On this machine only code that has run is compiled: \
             run the word in a loop, with -e or a file, until it is hot"
        )));
    }
    let token = System::of(vm)?.find(name)?.token;
    let engine = engine(Tier::Eager, Purpose::Listing, debug);
    let mut copy = Vm::new(&engine, &vm.snapshot()?.into())?;
    copy.runner_mut().compile_word(token);
    let listings = installed_listings(&copy, name, "compiled without a run")?;
    if listings.is_empty() {
        let reason = engine.fallback_reason().unwrap_or_else(|| copy.runner().obstacle(token..token + 1).to_string());
        return Err(Error::unusable(format!("{name} has no compiled code: {reason}")));
    }
    Ok(listings)
}

fn installed_listings(vm: &Vm, name: &str, origin: &str) -> Result<Vec<Listing>, Error> {
    let system = System::of(vm)?;
    let word = system.find(name)?;
    let listing = |code: &Code| {
        let (listing, entry) = (code.listing()?, system.locate(code.entry).unwrap_or(hex(code.entry)));
        let part =
            if word.body.contains(&code.entry) { String::new() } else { format!(", which includes {}", title(&word)) };
        let heading = format!("{entry}{part}: {} bytes, {origin}", code.host_addresses().len());
        Some(Listing { heading, text: listing.clone() })
    };
    Ok(code_of(&word, vm.runner().kept_code(), system.isa).iter().filter_map(listing).collect())
}

/// The units that start in a word. A region starts wherever it got hot, so failing those, the one with most of the word.
fn code_of(word: &Entry, mut code: Vec<Code>, isa: Isa) -> Vec<Code> {
    code.retain(|code| code.is_installed);
    let own: Vec<_> = code.extract_if(.., |code| word.body.contains(&code.entry)).collect();
    if !own.is_empty() || isa.is_portable() {
        return own;
    }
    code.retain(|code| code.assumed_within(&word.body) > 0);
    Vec::from_iter(code.into_iter().max_by_key(|code| code.assumed_within(&word.body)))
}
