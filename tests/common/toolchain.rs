//! Debian's cross compilers and other outside tools. A missing tool fails the test.

use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

/// Where Debian keeps picolibc for RISC-V.
pub const PICOLIBC: &str = "/usr/lib/picolibc/riscv64-unknown-elf";

/// A processor to compile for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// RV32IMAC.
    Rv32,
    /// RV32IMAFDC with Zba and Zbb.
    Rv32Float,
    /// ARMv6-M.
    CortexM0,
    /// ARMv7E-M with soft float.
    CortexM4,
    /// ARMv7E-M with hard single-precision float.
    CortexM4Float,
    /// ARMv4T in the A32 instruction set.
    A32,
}

/// A C compiler, with its own linker.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compiler {
    /// GCC and GNU ld.
    Gcc,
    /// Clang and LLD.
    Clang,
}

impl Target {
    /// Every target.
    pub const ALL: [Self; 6] =
        [Self::Rv32, Self::Rv32Float, Self::CortexM0, Self::CortexM4, Self::CortexM4Float, Self::A32];

    /// Whether it is RISC-V, and not ARM.
    pub fn is_riscv(self) -> bool {
        matches!(self, Self::Rv32 | Self::Rv32Float)
    }

    /// A GNU tool for the target, such as `gcc` or `objdump`.
    pub fn tool(self, name: &str) -> Command {
        Command::new(format!(
            "{}-{name}",
            if self.is_riscv() { "riscv64-unknown-elf" } else { "arm-none-eabi" }
        ))
    }

    /// The options that select the libraries.
    fn options(self) -> &'static [&'static str] {
        match self {
            Self::Rv32 => &["-march=rv32imac", "-mabi=ilp32"],
            Self::Rv32Float => &["-march=rv32imafdc", "-mabi=ilp32d"],
            Self::CortexM0 => &["-mcpu=cortex-m0", "-mthumb", "-mfloat-abi=soft"],
            Self::CortexM4 => &["-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=soft"],
            Self::CortexM4Float => &["-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16"],
            Self::A32 => &["-march=armv4t", "-marm", "-mfloat-abi=soft"],
        }
    }

    /// The archives of the C library (picolibc on RISC-V, newlib on ARM) and of libgcc.
    pub fn libraries(self) -> [String; 2] {
        let ask = |question| output_of(self.tool("gcc").args(self.options()).arg(question)).trim().to_owned();
        let libc = if self.is_riscv() {
            format!("{PICOLIBC}/lib/{}/libc.a", ask("-print-multi-directory"))
        } else {
            ask("-print-file-name=libc.a")
        };
        [libc, ask("-print-libgcc-file-name")]
    }

    fn compiler(self, compiler: Compiler) -> Command {
        let mut command = if compiler == Compiler::Gcc { self.tool("gcc") } else { Command::new("clang") };
        match (compiler, self.is_riscv()) {
            (Compiler::Gcc, _) => command.arg("-Wl,--no-warn-rwx-segments"),
            (Compiler::Clang, true) => {
                command.args(["-fuse-ld=lld", "--target=riscv32-unknown-elf", "-mno-relax"])
            }
            (Compiler::Clang, false) => command.args(["-fuse-ld=lld", "--target=arm-none-eabi"]),
        };
        command.args(self.options());
        if self == Self::Rv32Float {
            command.arg("-march=rv32imafdc_zba_zbb");
        }
        let headers =
            if self.is_riscv() { format!("{PICOLIBC}/include") } else { "/usr/include/newlib".into() };
        command.args(["-isystem", &headers]);
        command
    }
}

/// A linked program, in a directory that goes away with it.
pub struct Program {
    directory: TempDir,
    /// The path of the ELF file.
    pub elf: String,
}

impl Program {
    /// Compiles C text with GCC.
    pub fn from_c(target: Target, options: &[&str], source: &str) -> Self {
        Self::build(Compiler::Gcc, target, options, &[("program.c", source)])
    }

    /// Assembles text with GCC.
    pub fn from_assembly(target: Target, source: &str) -> Self {
        Self::build(Compiler::Gcc, target, &[], &[("program.s", &format!("{source}\n"))])
    }

    /// Compiles and links `sources`, each a file name and its text, with debug information and
    /// without start-up code. `link.ld` gives the layout unless `options` has a `-T`.
    pub fn build(compiler: Compiler, target: Target, options: &[&str], sources: &[(&str, &str)]) -> Self {
        let directory = tempfile::tempdir().expect("a temporary directory");
        let elf = directory.path().join("program.elf").display().to_string();
        let program = Self { directory, elf };
        let mut command = target.compiler(compiler);
        command.current_dir(program.directory()).args(["-g", "-w", "-nostdlib", "-Wl,-e,0"]).args(options);
        if !options.iter().any(|option| option.starts_with("-T")) {
            command.args(["-T", concat!(env!("CARGO_MANIFEST_DIR"), "/tests/common/link.ld")]);
        }
        for (name, text) in sources {
            program.write(name, text);
        }
        for (name, _) in sources.iter().filter(|(name, _)| !name.ends_with(".h") && !name.ends_with(".ld")) {
            if compiler == Compiler::Clang && options.contains(&"-flto") {
                // For these targets Clang 14 hands the linker bitcode only from an object file.
                let (mut compile, object) = (target.compiler(compiler), format!("{name}.o"));
                output_of(
                    compile
                        .current_dir(program.directory())
                        .args(options)
                        .args(["-g", "-w", "-c", name, "-o", &object]),
                );
                command.arg(object);
            } else {
                command.arg(name);
            }
        }
        output_of(command.args(target.libraries()).args(["-o", &program.elf]));
        program
    }

    /// Where the sources and the ELF file are.
    pub fn directory(&self) -> &Path {
        self.directory.path()
    }

    /// Writes a file beside the program and returns its path.
    pub fn write(&self, name: &str, text: &str) -> String {
        let path = self.directory().join(name);
        std::fs::create_dir_all(path.parent().expect("a file has a folder")).expect("the folder can be made");
        std::fs::write(&path, text).expect("the file can be written");
        path.display().to_string()
    }
}

/// A command that runs a Python script under `tests/`.
pub fn python(script: &str) -> Command {
    let mut command = Command::new("python3");
    command.arg("-B").arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests").join(script));
    command
}

/// The standard output of a tool that must succeed.
#[track_caller]
pub fn output_of(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    assert!(output.status.success(), "{command:?} failed:\n{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout).into_owned()
}
