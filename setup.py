"""Build each ``_NAME.pyx`` under src/ as a module of the package that holds its stub, ``_NAME.pyi``."""

import compileall
import sys
from importlib.util import find_spec
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

# gmpy2 supplies the headers. Nothing links to GMP: the kernels find it at import.
GMPY2 = Path(find_spec("gmpy2").origin).parent


def extension(source: Path) -> Extension:
    stubs = list(Path("propp").rglob(f"{source.stem}.pyi"))
    if len(stubs) != 1:
        sys.exit(f"{source} needs exactly one stub {source.stem}.pyi under propp/, and has {len(stubs)}")
    headers = (header for job in (source.parts[1], "shared") for header in Path("src", job).rglob("*.h"))
    return Extension(
        ".".join(stubs[0].with_suffix("").parts),
        [source.as_posix()],
        include_dirs=[source.parent.as_posix(), "src", str(GMPY2)],
        depends=sorted(header.as_posix() for header in headers),
        extra_compile_args=["-O3", "-g0", "-ffp-contract=off"],
    )


setup(
    ext_modules=cythonize(
        [extension(source) for source in sorted(Path("src").rglob("*.pyx"))],
        build_dir="build/cython",
        include_path=["src/shared", "src/unroll"],
        compiler_directives={"language_level": 3},
    ),
    options={"build_ext": {"parallel": 2}},
)

# pip compiles an installed wheel's modules, but not those of an editable install.
if "editable_wheel" in sys.argv:
    compileall.compile_dir("propp", quiet=1)
