#include "config/lines.h"
#include "support/files.h"
#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <string.h>
#include <unistd.h>

enum { BLOCK = 1 << 16, LONGEST_LINE = 16 << 20 };

struct Lines {
    Context *cx;
    const char *path;
    int descriptor;
    iconv_t wide, legacy; // `wide` is set for UTF-16 and UTF-32
    char raw[BLOCK], decoded[2 * BLOCK];
    size_t raw_size, position, size;
    Text line, recoded;
    int64_t number;
    bool after_return;
};

static void close_converter(void *converter) { iconv_close(converter); }

static iconv_t open_converter(Context *cx, const char *encoding) {
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        fail(cx, LAGSWARM_BAD_INPUT, "this system cannot read %s text; save the file as UTF-8", encoding);
    context_defer(cx, close_converter, converter);
    return converter;
}

static bool read_more(Lines *lines) {
    ssize_t size = read(lines->descriptor, lines->raw + lines->raw_size, BLOCK - lines->raw_size);
    if (size < 0) fail(lines->cx, LAGSWARM_BAD_INPUT, "cannot read %s: %s", lines->path, strerror(errno));
    lines->raw_size += (size_t)size;
    return size > 0;
}

static const char *wide_encoding(const unsigned char *start, size_t size) {
    if (size < 4) return NULL;
    bool little_mark = start[0] == 0xff && start[1] == 0xfe, big_mark = start[0] == 0xfe && start[1] == 0xff;
    if ((little_mark || (start[0] && !start[1])) && !start[2] && !start[3]) return "UTF-32LE";
    if (!start[0] && !start[1] && start[3]) return "UTF-32BE";
    if (little_mark || (start[0] && (!start[1] || !start[3]) && start[2])) return "UTF-16LE";
    return big_mark || (start[1] && (!start[0] || !start[2])) ? "UTF-16BE" : NULL;
}

Lines *lines_open(Context *cx, const char *path) {
    int descriptor = file_open(cx, path, O_RDONLY);
    if (descriptor < 0) return NULL;
    Lines *lines = NEW(cx, Lines, 1);
    lines->cx = lines->line.cx = lines->recoded.cx = cx;
    lines->path = path;
    lines->descriptor = descriptor;
    while (lines->raw_size < 4 && read_more(lines)) continue;
    if (!memcmp(lines->raw, "PK\3\4", 4) || !memcmp(lines->raw, "\xd0\xcf\x11\xe0", 4) ||
        !memcmp(lines->raw, "\x1f\x8b", 2))
        fail(cx, LAGSWARM_BAD_INPUT,
             "%s is a workbook or an archive, not text; save or unpack it as plain text (CSV for a table)", path);
    const char *encoding = wide_encoding((unsigned char *)lines->raw, lines->raw_size);
    if (encoding) lines->wide = open_converter(cx, encoding);
    return lines;
}

static bool refill(Lines *lines) {
    bool more = lines->raw_size < BLOCK && read_more(lines);
    if (!lines->raw_size) return false;
    char *in = lines->raw, *out = lines->decoded;
    size_t room = sizeof lines->decoded;
    if (!lines->wide) {
        out = mempcpy(out, in, lines->raw_size);
        lines->raw_size = 0;
    } else if (iconv(lines->wide, &in, &lines->raw_size, &out, &room) == (size_t)-1 &&
               (errno == EILSEQ || (!more && out == lines->decoded))) {
        fail(lines->cx, LAGSWARM_BAD_INPUT, "%s is not text, or is damaged UTF-16; save it as UTF-8", lines->path);
    }
    memmove(lines->raw, in, lines->raw_size);
    lines->position = 0;
    lines->size = (size_t)(out - lines->decoded);
    return true;
}

static bool is_utf8(const char *text) {
    uint32_t character = 0;
    for (int size = 1; *text; text += size) {
        size = (unsigned char)*text < 0x80 ? 1 : utf8_read(text, &character);
        if (!size) return false;
    }
    return true;
}

static char *from_windows_1252(Lines *lines) {
    if (!lines->legacy) lines->legacy = open_converter(lines->cx, "WINDOWS-1252");
    lines->recoded.size = 0;
    for (size_t i = 0; i < lines->line.size; i++) {
        uint32_t character = 0;
        size_t whole = (size_t)utf8_read(lines->line.data + i, &character);
        if (whole > 1) { // UTF-8 with a stray byte in it
            text_append(&lines->recoded, lines->line.data + i, whole);
            i += whole - 1;
            continue;
        }
        char bytes[4] = "?", *in = lines->line.data + i, *out = bytes;
        size_t one = 1, room = sizeof bytes;
        iconv(lines->legacy, &in, &one, &out, &room);
        text_append(&lines->recoded, bytes, (size_t)MAX(out - bytes, 1));
    }
    return lines->recoded.data;
}

char *lines_next(Lines *lines) {
    lines->line.size = 0;
    bool ended = false;
    while (!ended && (lines->position < lines->size || refill(lines))) {
        char *start = lines->decoded + lines->position, *limit = lines->decoded + lines->size;
        if (start == limit) continue;
        start += lines->after_return && *start == '\n';
        char *end = start;
        while (end < limit && *end != '\n' && *end != '\r' && *end) end++;
        ended = end < limit;
        if (ended && !*end)
            fail(lines->cx, LAGSWARM_BAD_INPUT, "%s:%lld: this is not a text file (it holds a zero byte)", lines->path,
                 (long long)lines->number + 1);
        if (lines->line.size > LONGEST_LINE)
            fail(lines->cx, LAGSWARM_BAD_INPUT, "%s:%lld: the line is longer than the limit of 16 MB", lines->path,
                 (long long)lines->number + 1);
        text_append(&lines->line, start, (size_t)(end - start));
        lines->after_return = ended && *end == '\r';
        lines->position = (size_t)(end - lines->decoded) + ended;
    }
    if (!ended && !lines->line.size) return NULL;
    lines->number++;
    char *line = lines->line.data;
    if (lines->line.size && line[lines->line.size - 1] == 0x1a) line[--lines->line.size] = 0; // DOS end-of-file mark
    if (!is_utf8(line)) return from_windows_1252(lines);
    while (!strncmp(line, "\xef\xbb\xbf", 3)) line += 3;
    return line;
}

int64_t lines_number(const Lines *lines) { return lines->number; }

bool lines_guessed_encoding(const Lines *lines) { return lines->legacy != NULL; }
