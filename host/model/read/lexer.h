// An expression's text as tokens. Typographic signs, as pasted from a PDF, count as their plain forms.
#pragma once
#include "config/document.h"

// A label is a subscript in quotes, and its text is without them.
typedef enum { TOKEN_END, TOKEN_NUMBER, TOKEN_NAME, TOKEN_SIGN, TOKEN_LABEL } TokenKind;

typedef struct {
    TokenKind kind;
    const char *text;
    size_t offset; // in the value's text
    double number;
} Token;

// The last token is TOKEN_END.
const Token *tokenize(Context *cx, const Value *value);
bool is_name(const char *text);
