#include <cstddef>
#include <cstdint>
#include <string_view>

#include "support/strings.hpp"
#include "tests/fuzz/specimen.hpp"

// The input is a document's file. It is refused with a message, or read as a value that can be
// written and read again.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace tandem::detail;
  using tandem::fuzz::require;
  const auto& collection = tandem::fuzz::specimens();
  Record record;
  try {
    record = collection.read_file(tandem::detail::text::json_syntax,
                                  {reinterpret_cast<const char*>(data), size}, "one",
                                  [] { return Origin{"one.json"}; });
  } catch (const tandem::InvalidDocument& error) {
    require(is_utf8(error.what()), "a refusal can be printed");
    return 0;
  } catch (const tandem::NewerFormat&) {
    return 0;
  }
  const auto whole = collection.whole_json(record);
  for (const auto& json : {whole, encode(collection.envelope(), record.value.get())}) {
    const auto again = collection.read_json(json, "one");
    require(equal(collection.type(), record.value.get(), again.value.get()), "no value is lost");
  }
  require(collection.whole_json(collection.read_json(whole, "one")) == whole, "no key is lost");
  return 0;
}
