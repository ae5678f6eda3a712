from ident.control import settings

DESIGNS = {
    name: settings.load(name).settings(name)[0][1] for name in ("nmpc", "ec-nmpc", "ec-empc")
}
