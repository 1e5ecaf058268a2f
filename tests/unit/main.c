#include "unit.h"

int main(void) {
    return test_parser() + test_random() + test_sketch() + test_elementary() + test_functions() + test_tableau() +
               test_control() + test_api() !=
           0;
}
