"""Guessing the code page of text that is not in Unicode.

The guess is the page under which the text is most likely, given how common each character is in
the languages that use that page. General detectors need sentences; a data file may hold two words.
A cost below is a negative log probability, set roughly.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from functools import partial
from itertools import islice, pairwise

WESTERN = "cp1252"

# Letters, from the most common to the least.
_LATIN = "éäüöáóíèãçñàåøßêúæôâõîòùìûëïðþýœšžÿ"
_CYRILLIC = "оеаинтсрвлкмдпуяыьгзбчйхжшюцщэфіъёїєјўљњћђџґ"
_GREEK = "αοιετνρσκηςπμλυάίόέδγήωύχθφώβξζψϊΐϋ"
_HEBREW = "יוהלרתמאבשנעםדקחפסכגטצןזךףץ"
_ARABIC = "اليمونرتبةعدسفهكقأحجشطصىخإضزذثغئءظآؤپچگژک"
_THAI = "านรอกเง่มยัว้ดทลีิตสะปบคหแพจขุช็ใไืู์ำโึผถญซศธณษภฐฟฉฝฎฏฒฑฮฤฬฆฌๆ๊๋ฯ"
# Characters that are common in any text, or in the headings and categories of tables.
_CHINESE = (
    "的一是不了在人有我他这中大来上国个到说们为子和你地出道也时年得就要下以生会自着去之过家学对可"
    "里后小心多天而能好都然没日于起还发成事只作当想看文无开手十用主行方又如前所本见经头面公同三已"
    "老从动两长知民样现分将外但身些与高意进把法此实回二理美点月明其种全工话儿者向情部正名定女问力"
    "机给等很业最间新便位因重电四第门相次东政海口使教西再平信北少关内加化由代产入先山五水万市体别"
    "处总才场师书比住员性通目华报立马安数表原各期金合省区县城镇乡村农男姓龄收资价格率额量计值均程"
    "度育婚否户类型码号编序京津广州南江河湖深川庆济利销售费消税品商企司保健康职初科专未元指增总"
)
_TRADITIONAL = (
    "這來國個說們為時會學對後於發當無開見經從動兩長現與實點種問機業間電門東關產萬體別處總場師書員"
    "華報馬數區縣鎮鄉農齡資價額計類碼號編廣濟銷費稅職專臺台灣雄薪歲"
)
_JAPANESE = "東都府県町阪道齢歳賃給与額価売数計業産別時間員番号氏歴従労働収支円率無神奈福岡愛"
_KOREAN = (
    "이다는의에을가하고지한로기서은사도를대리자어시인수정나있아일적으해부전구상그보들것제국과장주"
    "만성라원소스게여동연조경화우요문내신위계비공면학생관거유무교세년개중마방용회실치선업분미산등"
    "재오모진간물명발영단행안금민통결체식당현저야임법남운러없할터역력감건형종호근천울광북강충령격"
    "득출매입균율액별번월급육족직혼예니합총평량값름키점차청창품포표황활후김박최군읍규농도험"
)
_PUNCTUATION = (
    "\xa0€£°§«»“”„\u2018\u2019\u2013—…•·©®±²³µºª¿¡½¥\xd7№\u3000、。・「」\uff08\uff09\uff0c\uff1a"
)
_ASCII_COST, _PUNCTUATION_COST, _ODD_COST = 3.0, 5.0, 14.0
# Before any text is seen, cp1252 is likeliest, and pages that Windows does not save in are rare.
_PRIOR_COSTS, _USUAL_PRIOR_COST = {WESTERN: 0.0, "euc_jp": 9.0, "koi8_r": 9.0, "cp866": 9.0}, 4.0
# In the double-byte pages an ASCII letter, or one of a few signs, can be half of a character.
_WORD = re.compile(rb"[\x80-\xff][\x40-\x7e\x80-\xff]{0,200}")
_MOST_WORDS, _MOST_SEARCHED = 300, 50_000


def code_page(raw: bytes) -> str:
    """Return the likeliest code page. Text in Latin letters is always taken for cp1252."""
    words: dict[bytes, None] = {}
    for word in islice(_WORD.finditer(raw), _MOST_SEARCHED):
        before = raw[max(word.start() - 1, 0) : word.start()]
        words[before + word[0] if before.isalpha() else word[0]] = None
        if len(words) == _MOST_WORDS:
            break

    def cost(page: str) -> float:
        total = sum(_COSTS[page](word.decode(page, errors="replace")) for word in words)
        return total + _PRIOR_COSTS.get(page, _USUAL_PRIOR_COST)

    return min(_COSTS, key=cost)


def _other_cost(character: str) -> float:
    if character.isascii():
        return _ASCII_COST
    if character == "\ufffd":
        return 2 * _ODD_COST
    return _PUNCTUATION_COST if character in _PUNCTUATION else _ODD_COST


def _letters_cost(alphabet: str, word: str) -> float:
    """Score how unlikely a word is in that alphabet.

    Zipf's law gives the chance of a letter from its rank. Capitals seldom follow small ones.
    """
    total = 0.0
    for character in word:
        rank = alphabet.find(character.lower())
        total += _other_cost(character) if rank < 0 else math.log(2 * rank + 10)
    capitals = sum(not c.isascii() and c.isupper() for c in word)
    return (
        total + min(capitals, 2) + 5 * sum(a.islower() and b.isupper() for a, b in pairwise(word))
    )


def _western_cost(word: str) -> float:
    """Score how unlikely a word is in a Western European language.

    Accented letters stand among plain ones, and seldom side by side.
    """
    accented = [c.isalpha() and not c.isascii() for c in word]
    together = sum(a and b for a, b in pairwise(accented))
    return _letters_cost(_LATIN, word) + 3 * together + (2.5 if all(accented) else 0)


def _alphabet_cost(alphabet: str, word: str) -> float:
    return _letters_cost(alphabet, word) + 8 * _script_changes(word)


def _ideographs_cost(frequent: str, standard: str, first: int, last: int, word: str) -> float:
    """Score how unlikely a word is in an East Asian script.

    Each national standard keeps its everyday characters in one range, `first` to `last`.
    """
    total = 5.0 * _script_changes(word)
    for character in word:
        if character in frequent:
            total += 6
        elif standard == "shift_jis" and "ぁ" <= character <= "ー":
            total += 5.5
        elif first <= int.from_bytes(character.encode(standard, errors="ignore")) <= last:
            total += 9.5
        else:
            total += _other_cost(character)
    return total


def _script_changes(word: str) -> int:
    pairs = pairwise(word)
    return sum(a.isalpha() and b.isalpha() and a.isascii() != b.isascii() for a, b in pairs)


_japanese_cost = partial(_ideographs_cost, _CHINESE + _JAPANESE, "shift_jis", 0x889F, 0x9872)
# A tie goes to the first.
_COSTS: dict[str, Callable[[str], float]] = {
    WESTERN: _western_cost,
    "cp1251": partial(_alphabet_cost, _CYRILLIC),
    "gb18030": partial(_ideographs_cost, _CHINESE, "gb2312", 0xB0A1, 0xD7F9),
    "cp932": _japanese_cost,
    "cp949": partial(_ideographs_cost, _KOREAN, "euc_kr", 0xB0A1, 0xC8FE),
    "cp950": partial(_ideographs_cost, _CHINESE + _TRADITIONAL, "big5", 0xA440, 0xC67E),
    "cp1253": partial(_alphabet_cost, _GREEK),
    "cp1255": partial(_alphabet_cost, _HEBREW),
    "cp1256": partial(_alphabet_cost, _ARABIC),
    "cp874": partial(_alphabet_cost, _THAI),
    "euc_jp": _japanese_cost,
    "koi8_r": partial(_alphabet_cost, _CYRILLIC),
    "cp866": partial(_alphabet_cost, _CYRILLIC),
}
