// Temporary arrays that grow with the model.
//
// On a CPU, and for a small model, they are plain local arrays. A large model on a GPU would put them on the stack,
// which the driver reserves for every thread that the card can hold. So there they are taken from the member's
// scratch rows in the workspace, interleaved like its other values, and given back at the end of their scope.
//
//   ARRAY(name, count)           reals; passed as a Row or a ConstRow
//   ARRAY_OF(type, name, count)  the same for another type of lanes, passed as a WideRow or a MaskRow
//   RECORDS(type, name, count)   structs of reals. Read one by value, and write it with PUT, or a part with TERM.
#pragma once
#include "model/sizes.h"

// The most that is in use at once, with room to spare. A GPU thread that needs more stops the kernel.
#define SCRATCH_VALUES                                                                                                 \
    ((CHANCE ? 72LL : 48LL) * TRACKED + 28LL * SIGNALS + 4 * SHOWN + 16 * MARGINS + 10 * CHANNELS +                    \
     (LANES > 1 ? 10 : 6) * FETCHED + 3 * MODES + 6 * (SITES + UNKNOWNS + GUARDS) + EVENTS + JUMPS +                   \
     4 * (LARGEST_JUMP + LARGEST_DATA) + TEMPORARIES + 64)

#define ARRAY(name, count) ARRAY_OF(real, name, count)
#if LANES > 1 || SMALL_MODEL
#define SCRATCH_ROWS 0
#define ARRAY_OF(type, name, count) type name[SOME(count)]
#define RECORDS(type, name, count) type name[SOME(count)]
#define RECORDS_AT(type) type *
#define PUT(records, i, value) ((records)[i] = (value))
#define TERM(records, i, field, k) (records)[i].field[k]
#define ROW_FROM(row, first) ((row) + (first))
#define SCRATCH_BEGIN(launch, group, lane) (void)0
typedef real *Row;
typedef const real *ConstRow;
typedef wide *WideRow;
typedef mask *MaskRow;
#else
#define SCRATCH_ROWS SCRATCH_VALUES
enum { ROW_BYTES = 8 * WARP };

// Each thread's next free row, and the end of its rows.
__shared__ char *scratch_bounds[2][BLOCK_THREADS];

// The rows lie just before the group's first rings.
#define SCRATCH_BEGIN(launch, group, lane)                                                                             \
    (scratch_bounds[1][threadIdx.x] = (launch)->workspace + (launch)->groups[group].rings + 8 * (lane),                \
     scratch_bounds[0][threadIdx.x] = scratch_bounds[1][threadIdx.x] - (long long)SCRATCH_ROWS * ROW_BYTES)

template <typename T> struct Span {
    enum { TERMS = sizeof(T) / sizeof(real) };
    char *at;
    __device__ real &term(int i, int k) const { return *(real *)(at + (long long)(i * TERMS + k) * ROW_BYTES); }
    __device__ const T operator[](int i) const {
        T record;
        EACH_FIXED (k, TERMS) ((real *)&record)[k] = term(i, k);
        return record;
    }
    __device__ void put(int i, T record) const {
        EACH_FIXED (k, TERMS) term(i, k) = ((real *)&record)[k];
    }
};

template <typename T> struct RowOf {
    char *at;
    __device__ T &operator[](int i) const { return *(T *)(at + (long long)i * ROW_BYTES); }
    __device__ RowOf from(int first) const { return {at + (long long)first * ROW_BYTES}; }
};
typedef RowOf<real> Row, ConstRow;
typedef RowOf<wide> WideRow;
typedef RowOf<mask> MaskRow;

template <typename View, int ROWS> struct Taken : View {
    __device__ Taken() {
        this->at = scratch_bounds[0][threadIdx.x];
        if ((scratch_bounds[0][threadIdx.x] += (long long)ROWS * ROW_BYTES) > scratch_bounds[1][threadIdx.x]) __trap();
    }
    __device__ Taken(const Taken &other) : Taken() {
        EACH (i, ROWS) Row{this->at}[i] = Row{other.at}[i];
    }
    __device__ ~Taken() { scratch_bounds[0][threadIdx.x] = this->at; }
    void operator=(const Taken &) = delete;
};

#define ARRAY_OF(type, name, count) Taken<RowOf<type>, count> name
#define RECORDS(type, name, count) Taken<Span<type>, (count)*Span<type>::TERMS> name
#define RECORDS_AT(type) Span<type>
#define PUT(records, i, value) (records).put(i, value)
#define TERM(records, i, field, k) (records).term(i, k)
#define ROW_FROM(row, first) (row).from(first)
#endif
