"""A file without the parts that cannot affect a result, so that a flaw in one of them blocks no run."""

import re

_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d/(?!core)(\w+)/version\d+")
_MEANINGFUL_ANNOTATIONS = ("urn:sbmlgen:model", "http://sbml.org/annotations/")


def without_descriptions(sbml: str) -> str:
    """Drop notes, annotations, SBO terms, and every package that is optional or never used."""
    from lxml import etree

    try:
        root = etree.fromstring(sbml.encode(), etree.XMLParser(huge_tree=True, remove_comments=True, remove_pis=True))
    except etree.XMLSyntaxError:  # as for a prefix that is not declared, which libSBML then names
        return sbml
    packages = {uri for uri in root.nsmap.values() if _PACKAGE.fullmatch(uri) or f"{{{uri}}}required" in root.attrib}
    for part in list(root.iter("{*}notes", "{*}annotation")):
        for child in list(part):
            if not (etree.QName(child).namespace or "").startswith(_MEANINGFUL_ANNOTATIONS):
                part.remove(child)
        part.text = None
        if not len(part):
            part.getparent().remove(part)
    used = {etree.QName(name).namespace for part in root.iterdescendants() for name in (part.tag, *part.attrib)}
    used |= {uri for uri in packages if f"/symbols/{uri.rsplit('/', 2)[-2:][0]}/" in sbml}
    needed = {uri for uri in packages & used if root.get(f"{{{uri}}}required", "").strip() in ("true", "1")}
    unneeded = [f"{{{uri}}}*" for uri in packages - needed]
    etree.strip_elements(root, *unneeded, with_tail=False)
    etree.strip_attributes(root, *unneeded, "sboTerm", *["metaid"] * ("metaIdRef" not in sbml))
    etree.cleanup_namespaces(root, keep_ns_prefixes=[prefix for prefix, uri in root.nsmap.items() if uri in needed])
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{etree.tostring(root, encoding="unicode")}\n'
