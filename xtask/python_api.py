"""Prints every public name of the installed package, with its signature."""

import ast
import importlib
import inspect
from collections.abc import Iterator
from pathlib import Path

MODULES = ["bdts", "bdts.langchain", "bdts.openai_agents", "bdts.ray"]


def is_public(name: str) -> bool:
    return not name.startswith("_") or name.endswith("__")


def lines(path: str, node: ast.stmt) -> Iterator[str]:
    """From the source, since `inspect` spells types differently in each Python."""
    if isinstance(node, ast.ClassDef):
        yield f"class {path}({', '.join(map(ast.unparse, node.bases))})"
        for member in node.body:
            name = getattr(member, "name", None) or getattr(getattr(member, "target", 0), "id", "_")
            if is_public(name):
                yield from lines(f"{path}.{name}", member)
        for it in ast.walk(node):
            is_field = isinstance(it, ast.AnnAssign) and isinstance(it.target, ast.Attribute)
            if is_field and is_public(field := ast.unparse(it).removeprefix("self.")):
                yield f"{path}.{field.split(' = ')[0]}"
    elif isinstance(node, ast.AnnAssign):
        yield f"{path}: {ast.unparse(node.annotation)}"
    elif isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
        marks = "".join(f"@{ast.unparse(it)} " for it in node.decorator_list)
        kind = "async def" if isinstance(node, ast.AsyncFunctionDef) else "def"
        result = ast.unparse(node.returns) if node.returns else ""
        signature = f"{path}({ast.unparse(node.args)}) -> {result}"
        # Such objects come only from the package's own calls.
        if not (node.name == "__init__" and any(it in signature for it in ("_native.View", "native:", "fields:", "as_json:"))):
            yield f"{marks}{kind} {signature}"


def main() -> None:
    for name in MODULES:
        module = importlib.import_module(name)
        for public in module.__all__:
            value = getattr(module, public)
            is_native = value.__module__ == "bdts"
            file = Path(inspect.getfile(value))
            source = (file.with_name("_native.pyi") if is_native else file).read_text("utf-8")
            for node in ast.parse(source).body:
                if getattr(node, "name", None) == public:
                    print(*lines(f"{name}.{public}", node), sep="\n")


if __name__ == "__main__":
    main()
