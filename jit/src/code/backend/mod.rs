//! Cranelift: from a function in its IR to executable memory that frees itself.
#![allow(unsafe_code)]

mod placement;

use std::io;
use std::sync::Mutex;

use cranelift_codegen::ir::{AbiParam, FuncRef, Function, Signature, Type, types};
use cranelift_codegen::isa::{CallConv, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_codegen::{CodegenError, Context};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{FuncId, Module, ModuleError, ModuleReloc, default_libcall_names};
use memmap2::MmapMut;
use target_lexicon::{Endianness, PointerWidth, Triple};

pub use self::placement::loop_mark;
use super::failure::CompileError;
use crate::debug::InjectedFault;

/// The type of a host address.
pub const POINTER: Type = types::I64;

/// The code generator for this host, with buffers that it reuses.
///
/// Cranelift's optimiser is off. Both compilers hand over code that is optimised already, and rely on its loads staying
/// where they are.
pub struct Backend {
    isa: OwnedTargetIsa,
    context: Context,
    makes_listings: bool,
    /// How many it has compiled.
    functions: u32,
}

impl Backend {
    pub fn new(verifies: bool, makes_listings: bool) -> Result<Self, CompileError> {
        let triple = Triple::host();
        let unsupported = |cause: &str| CompileError::UnsupportedHost { triple: triple.clone(), cause: cause.into() };
        if triple.pointer_width() != Ok(PointerWidth::U64) || triple.endianness() != Ok(Endianness::Little) {
            return Err(unsupported("it is not 64-bit and little-endian"));
        }
        let mut flags = settings::builder();
        let choices = [
            ("opt_level", "none"),
            ("enable_verifier", if verifies { "true" } else { "false" }),
            ("unwind_info", "false"),
            // Tail calls need them, and so do profilers.
            ("preserve_frame_pointers", "true"),
        ];
        for (name, value) in choices {
            flags.set(name, value).expect("Cranelift has this setting");
        }
        let isa = cranelift_native::builder().map_err(unsupported)?.finish(settings::Flags::new(flags));
        Ok(Self {
            isa: isa.map_err(|error| unsupported(&error.to_string()))?,
            context: Context::new(),
            makes_listings,
            functions: 0,
        })
    }

    /// The signature of an `extern "C"` function.
    pub fn c_signature(&self, parameters: &[Type], results: &[Type]) -> Signature {
        let abi = |types: &[Type]| types.iter().copied().map(AbiParam::new).collect();
        Signature {
            params: abi(parameters),
            returns: abi(results),
            call_conv: CallConv::triple_default(self.isa.triple()),
        }
    }

    /// Compiles the function that `build` writes, given a reference to the function itself.
    ///
    /// Each function gets a module of its own. Cranelift frees only whole modules, and seals a page whenever it makes
    /// one executable, so sharing a module would save nothing.
    pub fn compile(
        &mut self,
        signature: Signature,
        places_loops: bool,
        fault: Option<InjectedFault>,
        build: impl FnOnce(&mut Function, FuncRef),
    ) -> Result<HostCode, CompileError> {
        let module = JITModule::new(JITBuilder::with_isa(self.isa.clone(), default_libcall_names()));
        let mut code = HostCode { module: Mutex::new(Some(module)), address: 0, size: 0 };
        let module = code.module();
        let id = module.declare_anonymous_function(&signature).expect("the module is empty");

        self.context.clear();
        self.context.set_disasm(self.makes_listings);
        self.context.func.signature = signature;
        let itself = module.declare_func_in_func(id, &mut self.context.func);
        build(&mut self.context.func, itself);

        let defined = match fault {
            Some(InjectedFault::SizeLimit) => Err(CodegenError::CodeTooLarge.into()),
            Some(InjectedFault::Allocation) => Err(ModuleError::Allocation { err: io::ErrorKind::OutOfMemory.into() }),
            _ => self.define(module, id, places_loops),
        };
        let offset = defined.map_err(|error| self.classify(error))?;
        code.address = module.get_finalized_function(id).expose_provenance() + offset as usize;
        code.size = self.context.compiled_code().map_or(0, |compiled| compiled.code_buffer().len());
        Ok(code)
    }

    /// The Cranelift IR and the assembly of the last function.
    pub fn last_listing(&self) -> (String, String) {
        let assembly = self.context.compiled_code().and_then(|compiled| compiled.vcode.clone());
        (self.context.func.to_string(), assembly.unwrap_or_default())
    }

    fn classify(&self, error: ModuleError) -> CompileError {
        match error {
            // Cranelift does not say whether the host forbids executable memory or is short of it, so this asks again.
            ModuleError::Allocation { .. } | ModuleError::Backend(_) => {
                match MmapMut::map_anon(1).and_then(MmapMut::make_exec) {
                    Err(refusal) if refusal.kind() == io::ErrorKind::PermissionDenied => {
                        CompileError::NoExecutableMemory(error.to_string())
                    }
                    _ => CompileError::Allocation(error.to_string()),
                }
            }
            ModuleError::Compilation(CodegenError::Verifier(errors)) => {
                CompileError::Cranelift(format!("{errors}\n{}", self.context.func))
            }
            other => CompileError::Cranelift(other.to_string()),
        }
    }

    /// Compiles the context's function into the module, after some padding. Returns the length of that.
    #[expect(clippy::result_large_err, reason = "the type is Cranelift's")]
    fn define(&mut self, module: &mut JITModule, id: FuncId, places_loops: bool) -> Result<u32, ModuleError> {
        self.context.compile(module.isa(), &mut Default::default())?;
        let compiled = self.context.compiled_code().expect("it has just been compiled");
        self.functions += 1;
        let offset = if places_loops { placement::best_offset(compiled) } else { 0 };
        let offset = offset + placement::colour(self.functions, offset + compiled.code_buffer().len() as u32);
        // The only symbol is the function itself, so both ends of each relocation move.
        let relocations = compiled.buffer.relocs().iter().map(|relocation| {
            let unmoved = ModuleReloc::from_mach_reloc(relocation, &self.context.func, id);
            ModuleReloc { offset: unmoved.offset + offset, addend: unmoved.addend + i64::from(offset), ..unmoved }
        });
        let bytes = [&vec![0; offset as usize], compiled.code_buffer()].concat();
        module.define_function_bytes(id, placement::LINE.into(), &bytes, &relocations.collect::<Vec<_>>())?;
        module.finalize_definitions().map(|()| offset)
    }
}

/// One function in executable memory. It must not be dropped while it runs.
pub struct HostCode {
    /// The lock only makes the module shareable: nothing uses it until the drop.
    module: Mutex<Option<JITModule>>,
    address: usize,
    size: usize,
}

impl HostCode {
    pub fn address(&self) -> usize {
        self.address
    }

    pub fn size(&self) -> usize {
        self.size
    }

    fn module(&mut self) -> &mut JITModule {
        self.module.get_mut().ok().and_then(Option::as_mut).expect("the module lasts until the drop")
    }
}

impl Drop for HostCode {
    fn drop(&mut self) {
        if let Some(module) = self.module.get_mut().ok().and_then(Option::take) {
            // SAFETY: whoever calls the function keeps this value alive until it has returned.
            unsafe { module.free_memory() }
        }
    }
}
