#pragma once

#include <string>

#include "tandem/tandem.hpp"

namespace tandem::test {

struct Note {
  std::string id;
  int value = 0;
};
TANDEM_FIELDS(Note, id, value)

struct Tally {
  std::string id;
  int count = 0;
};
TANDEM_FIELDS(Tally, id, count)

}  // namespace tandem::test
