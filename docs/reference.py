"""For MkDocs: a page for each public object, with its signature as a user would type it."""

import re
from pkgutil import resolve_name

import griffe
from mkdocs.structure.files import File

_MODULES = {"Functions and results": "warpfit", "Plots": "warpfit.plot"}
_MODULES |= {"For scikit-learn": "warpfit.sklearn", "Example data": "warpfit.datasets"}
# The other members of these classes, and their constructors, are not public.
_OPTIONS = {
    "warpfit.Curves": "members: [from_frame, from_wide], merge_init_into_class: false",
    "warpfit.Fit": "merge_init_into_class: false",
    "warpfit.Shapes": "merge_init_into_class: false",
}


def _names(module):
    return [f"{module}.{name}" for name in resolve_name(module).__all__ if name != "plot"]


def public_objects():
    """Their dotted names."""
    return [name for module in _MODULES.values() for name in _names(module)]


def object_named(name):
    """The object, even if a module has the same name."""
    return resolve_name(":".join(name.rsplit(".", 1)))


class RealSignatures(griffe.Extension):
    """Shows a default's value in place of its name, and hides what tells a user nothing."""

    def on_function_instance(self, *, func, **_):
        if "unknown" in func.parameters:  # it only catches misspelt options
            del func.parameters["unknown"]
        if str(func.returns) == "Any":
            func.returns = None
        for parameter in func.parameters:
            if str(parameter.annotation) == "Any":
                parameter.annotation = None
            if isinstance(parameter.default, griffe.ExprName):
                value = getattr(resolve_name(func.module.path), parameter.default.name, None)
                if isinstance(value, str | int | float):
                    parameter.default = repr(value)


def _page(name):
    """Classes have a folder of their own, since some systems take Fit and fit for one file."""
    return f"reference/{'classes/' * isinstance(object_named(name), type)}{name}.md"


def on_config(config):
    """List the pages in the menu, after the overview."""
    section = next(
        item["Reference"] for item in config.nav if isinstance(item, dict) and "Reference" in item
    )
    section[1:1] = [
        {title: [{name.rpartition(".")[2]: _page(name)} for name in _names(module)]}
        for title, module in _MODULES.items()
    ]


def on_files(files, config):
    """Write them."""
    for name in public_objects():
        thing = object_named(name)
        home = f"{thing.__module__}.{thing.__name__}"
        options = f"heading: {name}, toc_label: {name}, {_OPTIONS.get(name, '')}"
        content = f"::: {home}\n    options: {{ {options} }}\n"
        files.append(File.generated(config, _page(name), content=content))
    return files


def on_page_markdown(markdown, page, **_):
    """On the overview, each object's name leads to its page."""
    if page.file.src_uri != "api.md":
        return markdown
    known = public_objects()

    def linked(code):
        name = f"warpfit.{code[1]}"
        return f"[{code[0]}]({_page(name)})" if name in known else code[0]

    return re.sub(r"(?<!\[)`([\w.]+)`", linked, markdown)
