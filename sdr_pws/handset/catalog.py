"""Finding a profile: by name, by file, or by the network that a cell belongs to."""

import re
import tomllib
from dataclasses import replace
from functools import cache, lru_cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from sdr_pws.errors import InputError
from sdr_pws.handset.profile import Profile
from sdr_pws.handset.profile_file import Layer, parse_layer
from sdr_pws.handset.tomlfile import read_toml, suggestion

STANDARD_NAMES = ("wpas", "wea", "eu-alert", "ema", "etws")
DEFAULT_NAME = "3gpp"
ANDROID = "android"
MAX_INHERITED_FILES = 8
_NETWORK = re.compile(r"([0-9]{3})(?:-([0-9]{1,3}))?")


def profile_names() -> tuple[str, ...]:
    """Every built-in profile: the five standards, the 3GPP defaults, then Android's networks."""
    networks = sorted({*_data(ANDROID)["networks"], *_data(ANDROID)["same_as"]} - {"default"})
    return (*STANDARD_NAMES, DEFAULT_NAME, *(f"{ANDROID}:{network}" for network in ("default", *networks)))


def load_profile(name: str | Path | None = None, plmn: str | None = None) -> Profile:
    """The profile of this name or TOML file, as it applies on the network `plmn` ("302-220"), if that is known.

    With no name, it is the country's standard, or else its Android profile, or else the 3GPP defaults.
    """
    network = _android_network(plmn)
    if name is None:
        standard = next((name for name in STANDARD_NAMES if _covers(name, plmn)), None)
        if standard:
            return _standard(standard, network)
        return _android(network) if network else _standard(DEFAULT_NAME, None)
    built_in = normal_name(name)
    if built_in is None:
        return _from_file(Path(name).expanduser(), ())
    if built_in == ANDROID:
        return _android(network or "default")
    if built_in.startswith(ANDROID):
        return _android(_android_network(built_in.partition(":")[2]) or "default")
    return _standard(built_in, network if _covers(built_in, plmn) else None)


def normal_name(name: str | Path) -> str | None:
    """The built-in profile that is meant, or None for a file."""
    if isinstance(name, Path):
        return None
    word = name.strip().lower().replace("_", "-")
    known = (*STANDARD_NAMES, DEFAULT_NAME, ANDROID)
    if word in known or re.fullmatch(f"{ANDROID}:(default|{_NETWORK.pattern})", word):
        return word
    if word.startswith(f"{ANDROID}:"):
        raise InputError(f"no profile {name!r:.60}; write android:MCC or android:MCC-MNC, as in android:310-260")
    if re.search(r"[./\\]", word):
        return None
    raise InputError(f"no profile {name!r:.60}; {suggestion(word, known)} (`sdr-pws profiles` lists them)")


@cache
def _data(name: str) -> dict[str, Any]:
    return tomllib.loads((files(__package__) / "profiles" / f"{name}.toml").read_text(encoding="utf-8"))


@cache
def _layer(name: str) -> Layer:
    return parse_layer(_data(name), name=name, where=f"profile {name}")


def _covers(name: str, plmn: str | None) -> bool:
    return plmn is not None and plmn[:3] in _layer(name).values.get("countries", ())


def _network_key(network: str) -> tuple[str, int | None] | None:
    """Android compares the MNC as a number, so 310-12 is 310-012."""
    found = _NETWORK.fullmatch(network)
    return (found[1], int(found[2]) if found[2] else None) if found else None


@cache
def _android_networks() -> dict[tuple[str, int | None] | None, str]:
    return {_network_key(network): network for network in (*_data(ANDROID)["same_as"], *_data(ANDROID)["networks"])}


def _android_network(plmn: str | None) -> str | None:
    key = _network_key(plmn or "")
    return (_android_networks().get(key) or _android_networks().get((key[0], None))) if key else None


@cache
def _android(network: str) -> Profile:
    data, name = _data(ANDROID), f"{ANDROID}:{network}"
    if network in data["same_as"]:
        return replace(_android(data["same_as"][network]), name=name)
    layer = parse_layer({"format": data["format"], **data["networks"][network]}, name=name, where=f"profile {name}")
    return layer.over(_android(layer.inherits) if layer.inherits else Profile(name=name))


@lru_cache(maxsize=256)
def _standard(name: str, network: str | None) -> Profile:
    """Where a standard is silent it does as Android does on that very network."""
    parent = load_profile(_layer(name).inherits)
    if network:
        local = _android(network)
        parent = replace(local, channels={**parent.channels, **local.channels})
    return _layer(name).over(parent)


def _from_file(path: Path, children: tuple[Path, ...]) -> Profile:
    where = f"profile {str(path)!r}"
    layer = parse_layer(read_toml(path, "profile"), name=path.stem, where=where)
    if path.resolve() in children or len(children) >= MAX_INHERITED_FILES:
        raise InputError(f"{where} inherits from itself, or through more than {MAX_INHERITED_FILES} files")
    inherits = layer.inherits or DEFAULT_NAME
    try:
        built_in = normal_name(inherits)
    except InputError as error:
        raise InputError(f"{where}: inherits: {error}") from None
    parent = load_profile(built_in) if built_in else _from_file(path.parent / inherits, (*children, path.resolve()))
    return layer.over(parent)
