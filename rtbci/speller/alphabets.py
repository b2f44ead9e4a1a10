"""Each language's letters, and its words for yes and no."""

import math
from pathlib import Path
from string import ascii_uppercase as LATIN
from typing import NamedTuple

from rtbci.errors import RtbciError
from rtbci.paradigm import keys
from rtbci.paradigm.preset import Preset
from rtbci.speller.translations import load_translation


class Alphabet(NamedTuple):
    """`name` is the language's own."""

    name: str
    letters: str
    yes: str
    no: str


ALPHABETS = {
    "bg": Alphabet("Български", "АБВГДЕЖЗИЙКЛМНОПРСТУФХЦЧШЩЪЬЮЯ", "Да", "Не"),
    "ca": Alphabet("Català", LATIN + "ÀÇÉÈÍÏÓÒÚÜ", "Sí", "No"),
    "cs": Alphabet("Čeština", LATIN + "ÁČĎÉĚÍŇÓŘŠŤÚŮÝŽ", "Ano", "Ne"),
    "da": Alphabet("Dansk", LATIN + "ÆØÅ", "Ja", "Nej"),
    "de": Alphabet("Deutsch", LATIN + "ÄÖÜß", "Ja", "Nein"),
    "el": Alphabet("Ελληνικά", "ΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡΣΤΥΦΧΨΩ", "Ναι", "Όχι"),
    "en": Alphabet("English", LATIN, "Yes", "No"),
    "es": Alphabet("Español", LATIN + "ÑÁÉÍÓÚÜ", "Sí", "No"),
    "fi": Alphabet("Suomi", LATIN + "ÅÄÖ", "Kyllä", "Ei"),
    "fil": Alphabet("Filipino", LATIN + "Ñ", "Oo", "Hindi"),
    "fr": Alphabet("Français", LATIN + "ÀÂÇÉÈÊËÎÏÔŒÙÛ", "Oui", "Non"),
    "hu": Alphabet("Magyar", LATIN + "ÁÉÍÓÖŐÚÜŰ", "Igen", "Nem"),
    "id": Alphabet("Bahasa Indonesia", LATIN, "Ya", "Tidak"),
    "is": Alphabet("Íslenska", LATIN + "ÁÐÉÍÓÚÝÞÆÖ", "Já", "Nei"),
    "it": Alphabet("Italiano", LATIN + "ÀÈÉÌÒÙ", "Sì", "No"),
    "lt": Alphabet("Lietuvių", LATIN + "ĄČĘĖĮŠŲŪŽ", "Taip", "Ne"),
    "lv": Alphabet("Latviešu", LATIN + "ĀČĒĢĪĶĻŅŠŪŽ", "Jā", "Nē"),
    "mk": Alphabet("Македонски", "АБВГДЃЕЖЗЅИЈКЛЉМНЊОПРСТЌУФХЦЧЏШ", "Да", "Не"),
    "ms": Alphabet("Bahasa Melayu", LATIN, "Ya", "Tidak"),
    "nb": Alphabet("Norsk bokmål", LATIN + "ÆØÅ", "Ja", "Nei"),
    "nl": Alphabet("Nederlands", LATIN + "ÉËÏ", "Ja", "Nee"),
    "pl": Alphabet("Polski", LATIN + "ĄĆĘŁŃÓŚŹŻ", "Tak", "Nie"),
    "pt": Alphabet("Português", LATIN + "ÁÀÂÃÇÉÊÍÓÔÕÚ", "Sim", "Não"),
    "ro": Alphabet("Română", LATIN + "ĂÂÎȘȚ", "Da", "Nu"),
    "ru": Alphabet("Русский", "АБВГДЕЁЖЗИЙКЛМНОПРСТУФХЦЧШЩЪЫЬЭЮЯ", "Да", "Нет"),
    "sh": Alphabet("Bosanski, hrvatski, srpski", LATIN + "ČĆĐŠŽ", "Da", "Ne"),
    "sk": Alphabet("Slovenčina", LATIN + "ÁÄČĎÉÍĹĽŇÓÔŔŠŤÚÝŽ", "Áno", "Nie"),
    "sl": Alphabet("Slovenščina", LATIN + "ČŠŽ", "Da", "Ne"),
    "sv": Alphabet("Svenska", LATIN + "ÅÄÖ", "Ja", "Nej"),
    # In lower case, as the capital of Turkish i is not I.
    "tr": Alphabet("Türkçe", "abcçdefgğhıijklmnoöprsştuüvyz", "Evet", "Hayır"),
    "uk": Alphabet("Українська", "АБВГҐДЕЄЖЗИІЇЙКЛМНОПРСТУФХЦЧШЩЬЮЯ", "Так", "Ні"),
    "vi": Alphabet("Tiếng Việt, không dấu", LATIN + "Đ", "Có", "Không"),
}
_UNSERVED = {
    "is written from right to left": ("ar", "fa", "he", "ur"),
    "joins its signs into syllables": ("bn", "hi", "ko", "ta"),
    "has more signs than a grid can hold": ("ja", "zh"),
}


def in_language(preset: Preset, code: str, own: Path | None = None) -> Preset:
    """The preset with this language's letters and answers, if it is one to follow the language.

    Any other keeps its keys, unless they are the Latin alphabet and the language has another.
    Commands and messages are translated in either case; `own` is the person's file for that.
    """
    if translation := load_translation(code, own):
        preset = preset.model_copy(update={"translation": translation | preset.translation})
    is_latin = set(LATIN) <= {symbol.upper() for symbol in preset.layout.symbols}
    if (code == "en" and not translation) or not (preset.follows_language or is_latin):
        return preset
    alphabet = alphabet_of(code)
    if not preset.follows_language:
        if {symbol.upper() for symbol in preset.layout.symbols}.isdisjoint(
            alphabet.letters.upper()
        ):
            raise RtbciError(
                f"The preset's grid has none of the letters of the language {code!r}. Put them in "
                "its rows, or set follows_language = true in it."
            )
        return preset
    known = {"Yes": alphabet.yes, "No": alphabet.no} | preset.translation

    def in_theirs(key: str) -> str:
        """A phrase that has no translation stays in English: it may be one that they need."""
        return keys.phrase_key(known.get(said, said)) if (said := keys.phrase_of(key)) else key

    def translated(rows: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(" ".join(map(in_theirs, keys.split(row))) for row in rows)

    rows = _with_letters(preset.rows, alphabet.letters) if is_latin else preset.rows
    boards = {name: translated(board) for name, board in preset.boards.items()}
    phrases = tuple(dict.fromkeys(known.get(phrase, phrase) for phrase in preset.phrases))
    changes = {"rows": translated(rows), "boards": boards, "phrases": phrases}
    return preset.model_copy(update=changes | {"follows_language": False})


def alphabet_of(code: str) -> Alphabet:
    """A language's alphabet, or an error that says why there is none."""
    if code in ALPHABETS:
        return ALPHABETS[code]
    reason = next((reason for reason, codes in _UNSERVED.items() if code in codes), None)
    cause = f"The language {code!r} {reason}, which this speller cannot do"
    raise RtbciError(
        f"{cause if reason else f'There is no alphabet for the language {code!r}'}. "
        f"Choose one of: {', '.join(ALPHABETS)}."
    )


def _with_letters(rows: tuple[str, ...], letters: str) -> tuple[str, ...]:
    """Deal the rows of characters anew, as many as before, with `letters` in place of A to Z."""
    dealt = [n for n, row in enumerate(rows) if any(len(key) == 1 for key in keys.split(row))]
    others = [key for n in dealt for key in keys.split(rows[n])]
    cells = [*letters, *(key for key in others if len(key) > 1 or key.upper() not in LATIN)]
    width = math.ceil(len(cells) / len(dealt))
    new = {n: " ".join(cells[i * width : (i + 1) * width]) for i, n in enumerate(dealt)}
    return tuple(new.get(n, row) for n, row in enumerate(rows))
