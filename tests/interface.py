"""The public interface of the dsge that is imported, as JSON. Run it to record a release: see CONTRIBUTING.md."""

import dataclasses
import inspect
import json

import typer

import dsge
import dsge.cli

_SPECIAL = ("__call__", "__len__", "__iter__", "__getitem__")


def _parameters(function):
    listed = inspect.signature(function).parameters.values()
    return [f"{p.kind.name} {p.name}" + ("" if p.default is p.empty else f"={p.default!r}") for p in listed]


def _members(cls):
    """A method's parameters, or None for what is only read."""
    fields = [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    for name in {*fields, *dir(cls)} - set(dir(Exception) if issubclass(cls, Exception) else ()):
        if not name.startswith("_") or name in _SPECIAL:
            member = inspect.getattr_static(cls, name, None)
            yield name, _parameters(member) if inspect.isfunction(member) and name not in _SPECIAL[1:] else None


def names():
    found = {"Prior.__init__": _parameters(dsge.Prior)}
    for module, prefix in ((dsge, ""), (dsge.plot, "plot.")):
        for name in module.__all__:
            value = getattr(module, name)
            found[prefix + name] = _parameters(value) if inspect.isfunction(value) else None
            if inspect.isclass(value):
                found |= {f"{name}.{member}": listed for member, listed in _members(value)}
    return found


def flags():
    """For each command, its flags. One that takes a value ends in =."""
    root = typer.main.get_command(dsge.cli.app)
    return {
        name: sorted(
            flag + "=" * (not option.is_flag)
            for option in command.params
            if option.param_type_name == "option"
            for flag in (*option.opts, *option.secondary_opts)
        )
        for name, command in {"": root, **root.commands}.items()
    }


if __name__ == "__main__":
    parts = [
        f' "{title}": {{\n' + ",\n".join(f'  "{k}": {json.dumps(v)}' for k, v in sorted(part.items())) + "\n }"
        for title, part in {"names": names(), "flags": flags()}.items()
    ]
    print("{\n" + ",\n".join(parts) + "\n}")
