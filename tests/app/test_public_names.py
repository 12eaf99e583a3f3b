"""What `import sourceplan as sp` offers, and how it is documented."""

import doctest
import inspect
import re
import subprocess
import sys

import pytest

import sourceplan as sp

PUBLIC = {name: getattr(sp, name) for name in sp.__all__}
FUNCTIONS = {name: value for name, value in PUBLIC.items() if inspect.isfunction(value)}


def test_importing_loads_no_heavy_library():
    program = "import sys, sourceplan.cli; print(*{name.partition('.')[0] for name in sys.modules})"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "typer" in loaded
    assert not {"numpy", "pandas", "pydantic", "pyomo", "numba", "matplotlib", "scipy"} & set(loaded)


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="optimise"):
        sp.optimise  # noqa: B018


def test_every_type_in_a_public_signature_is_public():
    namespaces = [vars(module) for name, module in sys.modules.items() if name.startswith("sourceplan.")]
    known = {name: value for namespace in namespaces for name, value in namespace.items()}
    ours = {
        name for name, value in known.items() if inspect.isclass(value) and "sourceplan" in value.__module__
    }

    def names_in(annotation):
        """Annotations may be strings, and may name aliases that are strings themselves."""
        text = str(annotation)
        for word in re.findall(r"\b[A-Z]\w+", text):
            yield word
            alias = known.get(word)
            if alias is not None and not inspect.isclass(alias) and str(alias) != text:
                yield from names_in(alias)

    used = {name for each in FUNCTIONS.values() for name in names_in(each.__annotations__)} & ours
    assert {"Case", "Frontier", "History", "Result"} <= used
    assert used - set(PUBLIC) == set()


def section(docstring, title):
    """The unindented lines of a section, which name its entries."""
    found = re.search(rf"^{title}\n-+\n(.*?)(?=^\w[\w ]*\n-+$|\Z)", docstring, re.MULTILINE | re.DOTALL)
    return re.findall(r"^\S.*", found[1], re.MULTILINE) if found else []


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_describes_each_parameter_and_what_it_returns(name):
    docstring, signature = inspect.getdoc(FUNCTIONS[name]), inspect.signature(FUNCTIONS[name])
    entries = [line.partition(":")[0] for line in section(docstring, "Parameters")]
    assert set(re.findall(r"\w+", " ".join(entries))) == set(signature.parameters)
    assert bool(section(docstring, "Returns")) == (signature.return_annotation is not None)


@pytest.mark.parametrize(
    "example",
    [
        test
        for name, value in {"sourceplan": sp, **PUBLIC}.items()
        if ">>>" in (value.__doc__ or "")
        for test in doctest.DocTestFinder(recurse=False).find(value, name, globs={"sp": sp})
    ],
    ids=lambda test: test.name,
)
def test_a_docstrings_example_runs_as_written(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(example)
    assert outcome.attempted == len(example.examples) > 0
    assert not outcome.failed


@pytest.mark.parametrize(
    "name",
    [*(name for name in FUNCTIONS if name.startswith("plot_")), "write_report", "write_folder", "run_study"],
)
def test_the_wrong_kind_of_argument_is_an_input_error(name, tmp_path):
    more = {"plot_study": ["samples"]}.get(name, [] if name.startswith("plot_") else [tmp_path / "out.html"])
    with pytest.raises(sp.InputError, match="but got Case"):
        FUNCTIONS[name](sp.example("thesis-1"), *more)
