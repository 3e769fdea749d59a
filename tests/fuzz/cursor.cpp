#include <array>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

#include "query/evaluate.hpp"
#include "query/page_cursor.hpp"
#include "support/strings.hpp"
#include "tests/fuzz/specimen.hpp"

namespace {

using namespace tandem::detail;
using tandem::fuzz::require;
using tandem::fuzz::specimens;

/// Makes a sort order of two keys. Each half of the byte chooses one key's field and direction.
Order order_for(unsigned byte) {
  constexpr std::array keys{"id", "flag", "whole", "real", "text", "at", "day", "leaf.note"};
  std::vector<Clause> clauses;
  for (const auto half : {byte & 15U, byte >> 4U}) {
    clauses.push_back(
        {Clause::Kind::then_by, term_in(tandem::field(keys[half / 2])), half % 2 == 1});
  }
  return Plan(specimens(), clauses).stages().front().order;
}

void check_cursor(const Order& order, std::string_view cursor) {
  PagePosition mark;
  try {
    mark = read_page_cursor(specimens(), order, cursor);
  } catch (const tandem::UsageError&) {
    return;
  }
  require(is_utf8(mark.id), "an id is text that a database takes");
  static const tandem::fuzz::Specimen document{.id = "m", .text = "m"};
  require(evaluate(mark.from_here, &document) ==
              (sort_key(order, &document) + document.id >= mark.key + mark.id),
          "the filter of a page keeps what sorts from its place on");
}

}  // namespace

// The input's first byte picks a sort order. The rest is tried as a cursor, and then as the payload
// of a cursor with a valid checksum, since anyone can compute that checksum.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  if (size == 0) return 0;
  const auto order = order_for(data[0]);
  const std::string_view rest(reinterpret_cast<const char*>(data) + 1, size - 1);
  check_cursor(order, rest);
  check_cursor(order, page_cursor_from_bytes(specimens(), order, rest));
  return 0;
}
