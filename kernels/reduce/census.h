// The pass that counts members by kind, along some rows of the batch's table.
#pragma once
#include "reduce/sheet.h"
#include "reduce/tiling.h"

enum { CENSUS_KINDS = 10 };
#define DOUBTFUL_ERROR 1e-3

// How a row's values are told apart. A flag is its own kind. Of the others, kind 0 has no value.
typedef enum { BY_FLAG, BY_PRESENCE, BY_SIGN, BY_DOUBT } Criterion;
enum { KIND_ABSENT, KIND_PRESENT, KIND_MARKED }; // marked: negative, or over DOUBTFUL_ERROR

typedef struct {
    int row; // -1 if the table lacks it
    Criterion criterion;
} Question;

typedef struct {
    int counts[CENSUS_KINDS], first[CENSUS_KINDS]; // first: the member, within the batch
    int largest_at;
    double largest;
} Answer;

typedef struct {
    Sheet table;
    Tiling tiling;
    const Question *questions;
    int question_count;
    Answer *answers; // [tile][pool][question]
} Census;

PORTABLE int kind_of(Criterion criterion, double value) {
    if (criterion == BY_FLAG) return value > 0 && value < CENSUS_KINDS ? (int)value : 0;
    if (value != value) return KIND_ABSENT;
    return (criterion == BY_SIGN && value < 0) || (criterion == BY_DOUBT && value > DOUBTFUL_ERROR) ? KIND_MARKED
                                                                                                    : KIND_PRESENT;
}

// An item is one question on one tile. Neighbours are mostly of one kind, so runs are counted before they are stored.
PORTABLE void census_pass(const Census *c, int first, int end) {
    EACH_ITEM(item, first, end) {
        Question question = c->questions[item % c->question_count];
        Tile tile = tile_at(&c->tiling, item / c->question_count);
        Answer *answer = &c->answers[item];
        EACH (kind, CENSUS_KINDS) answer->counts[kind] = 0;
        answer->largest = -1;
        if (question.row < 0) continue;
        const double *values = sheet_column(c->table, question.row);
        for (int i = tile.first, last = tile.first + tile.length; i < last;) {
            int start = i, kind = kind_of(question.criterion, values[i]);
            for (; i < last && kind_of(question.criterion, values[i]) == kind; i++)
                if (question.criterion == BY_DOUBT && values[i] > answer->largest)
                    answer->largest = values[i], answer->largest_at = i;
            if (!answer->counts[kind]) answer->first[kind] = start;
            answer->counts[kind] += i - start;
        }
    }
}
