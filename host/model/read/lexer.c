#include "model/read/lexer.h"
#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static const char *plain_form(uint32_t c) {
    if (c == 0x2212 || (c >= 0x2010 && c <= 0x2014)) return "-";
    if (c == 0xd7 || c == 0xb7 || c == 0x22c5 || c == 0x2217 || c == 0x2219) return "*";
    if (c == 0xf7 || c == 0x2215 || c == 0x2044) return "/";
    if (c == 0xa0 || (c >= 0x2000 && c <= 0x200a) || c == 0x202f || c == 0x3000) return " ";
    if (c == 0x2032 || c == 0x2019) return "'";
    if (c == 0x200b || c == 0xfeff || c == 0xad) return "";
    return c == 0x2264 ? "<=" : c == 0x2265 ? ">=" : c == 0x2260 ? "!=" : c == 0xb2 ? "^2" : c == 0xb3 ? "^3" : NULL;
}

// The length of the letter at `text`, or 0. Beyond ASCII, all but the blocks of punctuation and symbols count.
static int letter_at(const char *text) {
    uint32_t c = 0;
    int size = utf8_read(text, &c);
    if (c < 0x80) return isalpha((int)c) || c == '_';
    bool subscript = c >= 0x2080 && c <= 0x209c, letterlike = c >= 0x2100 && c <= 0x214f;
    bool symbol = (c < 0xc0 && c != 0xb5) || (c >= 0x2000 && c < 0x2c00 && !subscript && !letterlike) || plain_form(c);
    return symbol ? 0 : size;
}

static size_t name_length(const char *text) {
    size_t length = 0;
    while (letter_at(text + length) || (length && isdigit((unsigned char)text[length])))
        length += (size_t)MAX(letter_at(text + length), 1);
    return length;
}

bool is_name(const char *text) { return *text && !text[name_length(text)]; }

static size_t number_length(const char *text) {
    static const char digits[] = "0123456789";
    size_t length = strspn(text, digits);
    if (text[length] == '.' && (length || isdigit((unsigned char)text[1])))
        length += 1 + strspn(text + length + 1, digits);
    if (length && tolower((unsigned char)text[length]) == 'e') {
        size_t sign = text[length + 1] == '+' || text[length + 1] == '-',
               exponent = strspn(text + length + 1 + sign, digits);
        length += exponent ? 1 + sign + exponent : 0;
    }
    return length;
}

static size_t sign_length(const char *text) {
    if ((strchr("<>=!", text[0]) && text[1] == '=') || !strncmp(text, "**", 2)) return 2;
    return strchr("+-*/^(),<>[]'", text[0]) != NULL;
}

static _Noreturn void refuse_character(Context *cx, Place place, const char *text) {
    uint32_t character = 0;
    int size = utf8_read(text, &character);
    const char *hint = strchr("&|!", *text)  ? "; write 'and', 'or' or 'not'"
                       : *text == '='        ? "; an equation is written 'name: expression', and a comparison with '=='"
                       : strchr("{}", *text) ? "; group with round brackets"
                       : *text == '%'        ? "; write a fraction, or mod(a, b) for a remainder"
                                             : "";
    FAIL_AT(cx, place, "unexpected character '%.*s'%s", MAX(size, 1), text, hint);
}

// With its quotes, or 0.
static size_t label_length(const char *text, const Token *before) {
    bool starts = before && before->kind == TOKEN_SIGN && strchr("[,", *before->text) && strchr("'\"", *text);
    const char *end = starts ? strchr(text + 1, *text) : NULL;
    return end ? (size_t)(end + 1 - text) : 0;
}

const Token *tokenize(Context *cx, const Value *value) {
    const char *written = value_text(cx, value);
    size_t size = strlen(written), *origin = NEW(cx, size_t, size + 1), filled = 0;
    char *text = NEW(cx, char, size + 1); // no plain form is longer than its sign
    for (size_t i = 0; i < size;) {
        uint32_t character = 0;
        int read = utf8_read(written + i, &character);
        size_t width = (size_t)MAX(read, 1);
        const char *plain = read > 0 ? plain_form(character) : NULL;
        for (size_t j = 0; j < (plain ? strlen(plain) : width); j++) {
            origin[filled] = i;
            text[filled++] = (plain ? plain : written + i)[j];
        }
        i += width;
    }
    origin[filled] = size;
    LIST(Token) tokens = {0};
    for (const char *at = text; *(at += strspn(at, " \t\r\n"));) {
        size_t quoted = label_length(at, tokens.count ? &tokens.at[tokens.count - 1] : NULL);
        if (quoted) {
            size_t first = origin[at - text], last = origin[at - text + (ptrdiff_t)quoted - 1];
            PUSH(cx, tokens,
                 (Token){TOKEN_LABEL, format(cx, "%.*s", (int)(last - first - 1), written + first + 1), first, 0});
            at += quoted;
            continue;
        }
        Token token = {.kind = number_length(at) ? TOKEN_NUMBER
                               : name_length(at) ? TOKEN_NAME
                                                 : TOKEN_SIGN,
                       .offset = origin[at - text]};
        size_t length = token.kind == TOKEN_NUMBER ? number_length(at)
                        : token.kind == TOKEN_NAME ? name_length(at)
                                                   : sign_length(at);
        if (!length) refuse_character(cx, value_place(value, token.offset), at);
        token.text = format(cx, "%.*s", (int)length, at);
        token.number = token.kind == TOKEN_NUMBER ? strtod(token.text, NULL) : 0;
        if (isinf(token.number)) FAIL_AT(cx, value_place(value, token.offset), "this number is too large");
        PUSH(cx, tokens, token);
        at += length;
    }
    PUSH(cx, tokens, (Token){.kind = TOKEN_END, .text = "", .offset = size});
    return tokens.at;
}
