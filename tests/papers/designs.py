from ident.papers.library import LIBRARY

DESIGNS = {
    name: LIBRARY.settings(LIBRARY.load(name), name)[0][1]
    for name in ("nmpc", "ec-nmpc", "ec-empc")
}
