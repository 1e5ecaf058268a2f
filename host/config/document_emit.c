// A tree back to YAML, for the output's `config` attribute.
#include "config/document.h"
#include <string.h>
#include <strings.h>
#include <yaml.h>

typedef struct {
    yaml_emitter_t emitter;
    Text text;
    bool with_paths;
} Writer;

static int collect(void *text, unsigned char *bytes, size_t size) {
    text_append(text, bytes, size);
    return 1;
}

static void close_emitter(void *emitter) { yaml_emitter_delete(emitter); }

static void put(Writer *writer, int initialised, yaml_event_t *event) {
    if (!initialised || !yaml_emitter_emit(&writer->emitter, event))
        fail(writer->text.cx, LAGSWARM_FAILED, "cannot write the model as YAML");
}

static void put_text(Writer *writer, const char *text, bool quoted) {
    static const char *const special[] = {"yes", "no", "on", "off", "null", "~", ""}; // other readers change these
    EACH (i, LENGTH(special)) quoted = quoted || !strcasecmp(text, special[i]);
    yaml_event_t event;
    put(writer,
        yaml_scalar_event_initialize(&event, NULL, NULL, (const yaml_char_t *)text, (int)strlen(text), 1, 1,
                                     quoted ? YAML_SINGLE_QUOTED_SCALAR_STYLE : YAML_ANY_SCALAR_STYLE),
        &event);
}

static void put_value(Writer *writer, const Value *value) {
    yaml_event_t event;
    if (value->kind == VALUE_MAP) {
        put(writer, yaml_mapping_start_event_initialize(&event, NULL, NULL, 1, YAML_BLOCK_MAPPING_STYLE), &event);
        EACH (i, value->items.count) {
            put_text(writer, value->items.at[i]->key, false);
            put_value(writer, value->items.at[i]);
        }
        put(writer, yaml_mapping_end_event_initialize(&event), &event);
    } else if (value->kind == VALUE_LIST) {
        put(writer, yaml_sequence_start_event_initialize(&event, NULL, NULL, 1, YAML_FLOW_SEQUENCE_STYLE), &event);
        EACH (i, value->items.count) put_value(writer, value->items.at[i]);
        put(writer, yaml_sequence_end_event_initialize(&event), &event);
    } else {
        put_text(writer, value->is_path && !writer->with_paths ? "" : value->text, value->quoted && writer->with_paths);
    }
}

const char *document_emit(Context *cx, const Value *root, bool with_paths) {
    Writer *writer = NEW(cx, Writer, 1);
    writer->text.cx = cx;
    writer->with_paths = with_paths;
    if (!yaml_emitter_initialize(&writer->emitter)) fail(cx, LAGSWARM_FAILED, "out of memory");
    context_defer(cx, close_emitter, &writer->emitter);
    yaml_emitter_set_output(&writer->emitter, collect, &writer->text);
    yaml_emitter_set_unicode(&writer->emitter, 1);
    yaml_emitter_set_width(&writer->emitter, -1);
    yaml_event_t event;
    put(writer, yaml_stream_start_event_initialize(&event, YAML_UTF8_ENCODING), &event);
    put(writer, yaml_document_start_event_initialize(&event, NULL, NULL, NULL, 1), &event);
    put_value(writer, root);
    put(writer, yaml_document_end_event_initialize(&event, 1), &event);
    put(writer, yaml_stream_end_event_initialize(&event), &event);
    return text_string(&writer->text);
}
