//! Cranelift: from a function in its IR to executable memory that frees itself.
#![allow(unsafe_code)]

mod placement;

use std::sync::Mutex;

use cranelift_codegen::ir::{FuncRef, Function, Signature, types};
use cranelift_codegen::isa::{CallConv, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_codegen::{Context, ir::AbiParam, ir::Type};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{FuncId, Module, ModuleError, ModuleReloc, default_libcall_names};
use target_lexicon::{Endianness, PointerWidth, Triple};
use thiserror::Error;

pub use self::placement::loop_mark;
use crate::engine::Settings;
use crate::inspect::{Keep, Listing};

/// The type of a host address.
pub const POINTER: Type = types::I64;

/// Why no code can be compiled on this host.
#[derive(Clone, Debug, Error)]
pub enum BackendError {
    #[error("Cranelift cannot compile for this host ({triple}): {cause}")]
    UnsupportedHost { triple: Triple, cause: String },
    #[error("the host refused executable memory: {0}")]
    NoExecutableMemory(String),
}

/// The code generator for this host, with buffers that it reuses.
pub struct Backend {
    optimising: OwnedTargetIsa,
    literal: OwnedTargetIsa,
    context: Context,
    builder_context: FunctionBuilderContext,
    makes_listings: bool,
}

impl Backend {
    pub fn new(Settings { verify, keep, .. }: Settings) -> Result<Self, BackendError> {
        let triple = Triple::host();
        let unsupported = |cause: &str| BackendError::UnsupportedHost { triple: triple.clone(), cause: cause.into() };
        if triple.pointer_width() != Ok(PointerWidth::U64) || triple.endianness() != Ok(Endianness::Little) {
            return Err(unsupported("it is not 64-bit and little-endian"));
        }
        let host = cranelift_native::builder().map_err(unsupported)?;
        let isa = |opt_level| {
            let mut flags = settings::builder();
            let choices = [
                ("opt_level", opt_level),
                ("enable_verifier", if verify { "true" } else { "false" }),
                ("unwind_info", "false"),
                // Tail calls need them, and so do profilers.
                ("preserve_frame_pointers", "true"),
            ];
            for (name, value) in choices {
                flags.set(name, value).expect("Cranelift has this setting");
            }
            host.finish(settings::Flags::new(flags)).map_err(|error| unsupported(&error.to_string()))
        };
        Ok(Self {
            optimising: isa("speed")?,
            literal: isa("none")?,
            context: Context::new(),
            builder_context: FunctionBuilderContext::new(),
            makes_listings: keep == Keep::Listings,
        })
    }

    /// The signature of an `extern "C"` function.
    pub fn c_signature(&self, parameters: &[Type], results: &[Type]) -> Signature {
        let abi = |types: &[Type]| types.iter().copied().map(AbiParam::new).collect();
        Signature {
            params: abi(parameters),
            returns: abi(results),
            call_conv: CallConv::triple_default(self.literal.triple()),
        }
    }

    /// Compiles the function that `build` writes, given a reference to the function itself.
    ///
    /// Each function gets a module of its own. Cranelift frees only whole modules, and seals a page whenever it makes
    /// one executable, so sharing a module would save nothing.
    ///
    /// # Panics
    /// If the function is not valid IR.
    pub fn compile(
        &mut self,
        signature: Signature,
        build: impl FnOnce(&mut FunctionBuilder, FuncRef),
    ) -> Result<HostCode, BackendError> {
        let (isa, mut builder_context) = (self.optimising.clone(), std::mem::take(&mut self.builder_context));
        let code = self.compile_with(isa.clone(), signature, |function, itself| {
            let mut builder = FunctionBuilder::new(function, &mut builder_context);
            build(&mut builder, itself);
            builder.seal_all_blocks();
            builder.finalize(isa.frontend_config());
        });
        self.builder_context = builder_context;
        code
    }

    /// The same for a function that is in SSA form and optimised already. This is quicker, and moves nothing.
    pub fn compile_as_written(
        &mut self,
        signature: Signature,
        build: impl FnOnce(&mut Function, FuncRef),
    ) -> Result<HostCode, BackendError> {
        self.compile_with(self.literal.clone(), signature, build)
    }

    fn compile_with(
        &mut self,
        isa: OwnedTargetIsa,
        signature: Signature,
        build: impl FnOnce(&mut Function, FuncRef),
    ) -> Result<HostCode, BackendError> {
        let module = JITModule::new(JITBuilder::with_isa(isa, default_libcall_names()));
        let mut code = HostCode { module: Mutex::new(Some(module)), address: 0, size: 0, listing: None };
        let module = code.module();
        let id = module.declare_anonymous_function(&signature).expect("the module is empty");

        self.context.clear();
        self.context.set_disasm(self.makes_listings);
        self.context.func.signature = signature;
        let itself = module.declare_func_in_func(id, &mut self.context.func);
        build(&mut self.context.func, itself);

        let offset = match self.define(module, id) {
            Ok(offset) => offset,
            Err(error @ (ModuleError::Allocation { .. } | ModuleError::Backend(_))) => {
                return Err(BackendError::NoExecutableMemory(error.to_string()));
            }
            Err(error) => panic!("invalid IR: {error:?}\n{}", self.context.func),
        };
        code.address = module.get_finalized_function(id).expose_provenance() + offset as usize;
        code.size = self.context.compiled_code().map_or(0, |compiled| compiled.code_buffer().len());
        let assembly = self.context.compiled_code().and_then(|compiled| compiled.vcode.clone());
        code.listing = assembly.map(|assembly| Box::new(Listing { ir: self.context.func.to_string(), assembly }));
        Ok(code)
    }

    /// Compiles the context's function into the module, after some padding. Returns the length of that.
    #[expect(clippy::result_large_err, reason = "the type is Cranelift's")]
    fn define(&mut self, module: &mut JITModule, id: FuncId) -> Result<u32, ModuleError> {
        self.context.compile(module.isa(), &mut Default::default())?;
        let compiled = self.context.compiled_code().expect("it has just been compiled");
        let offset = placement::best_offset(compiled);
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
    listing: Option<Box<Listing>>,
}

impl HostCode {
    pub fn address(&self) -> usize {
        self.address
    }

    pub fn size(&self) -> usize {
        self.size
    }

    pub fn listing(&self) -> Option<&Listing> {
        self.listing.as_deref()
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
