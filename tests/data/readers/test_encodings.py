# ruff: noqa: RUF001
import codecs

import pytest

from lassomagic import LassoMagicError
from lassomagic.data.readers.decoding import decoded

WORDS = {
    "cp1251": ["мужской женский", "да нет", "Москва", "Київ Львів", "ПОЛ ДОХОД", "город село"],
    "gb18030": ["男 女", "北京 上海", "是 否", "城镇 农村", "性别", "黑龙江 浙江", "人均GDP"],
    "cp932": ["男 女", "東京 大阪", "はい いいえ", "男性 女性", "トヨタ", "北海道"],
    "euc_jp": ["はい いいえ", "東京都 おおさか"],
    "cp950": ["男 女", "臺北 高雄", "年齡 性別"],
    "cp949": ["남 여", "서울 부산", "남자 여자"],
    "cp1253": ["άνδρας γυναίκα", "Αθήνα"],
    "cp1255": ["זכר נקבה", "ירושלים"],
    "cp1256": ["ذكر أنثى", "القاهرة"],
    "cp874": ["ชาย หญิง"],
    # Its small letters are the capitals of cp1251, so only mixed case tells the two apart.
    "koi8_r": ["Москва Казань"],
    "cp866": ["мужской женский"],
    "cp1252": ["Größe", "été", "à", "São João ação", "£ €", "°C m²", "Ö", "ÉTÉ", "Þórður", "l’an"],
}


@pytest.mark.parametrize(
    ("page", "words"), [(page, each) for page, samples in WORDS.items() for each in samples]
)
def test_a_word_or_two_show_the_code_page(page, words):
    text, notes = "group,y\n" + "".join(f"{word},1\n" for word in words.split()) * 3, []
    assert decoded(text.encode(page), "a.csv", "", notes) == text
    assert f"read as {page}" in notes[0]


@pytest.mark.parametrize(
    ("sound", "stray", "page"),
    [
        ("Süd\n", "für", "cp1252"),
        ("Süd\n", "Größe été à São", "cp1252"),
        ("\ufeffNord\n", "für", "cp1252"),
        ("北京\n", "café", "cp1252"),
        ("Москва Казань\n", "Омск", "cp1251"),
    ],
)
def test_stray_bytes_leave_the_utf8_text_whole(sound, stray, page):
    notes = []
    text = decoded(sound.encode() + stray.encode(page), "a.do", "", notes)
    assert text == sound.lstrip("\ufeff") + stray
    assert notes == [
        f"a.do is in UTF-8, except in line 2; bytes that are not UTF-8 are read as {page}, "
        f'as in "{stray.split()[0]}".'
    ]


def test_a_stray_byte_that_is_no_character_is_refused():
    with pytest.raises(LassoMagicError, match="UTF-8, except in line 2; mend"):
        decoded(codecs.BOM_UTF8 + b"a\nf\xfcr caf\xe9 x\x81y", "a", "", [])
