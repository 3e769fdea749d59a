#include "documentstore/schema/ids.hpp"

#include <cstddef>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>

#include "support/strings.hpp"
#include "tandem/errors.hpp"

namespace {

using namespace tandem::detail;

void require(bool holds, const char* promise) {
  if (!holds) throw std::logic_error(promise);
}

void check_id(std::string_view id) {
  if (id_fault(id)) return;
  for (const auto& name : {file_name(id), distinct_file_name(id)}) {
    require(id_of_file(name) == id, "a name gives its id back");
    require(is_document_name(name, tandem::FileFormat::json), "a name is a document's");
    require(is_portable_name(name), "a name checks out everywhere");
  }
  require(folded_name(file_name(id)) != folded_name(distinct_file_name(id)), "the names differ");
}

void check_folder(std::string_view text) {
  std::string folder;
  try {
    folder = normalise_folder(text);
  } catch (const tandem::UsageError& error) {
    require(is_utf8(error.what()), "a refusal can be printed");
    return;
  }
  require(normalise_folder(folder) == folder, "a folder has one spelling");
  for (const auto part : split(folder, '/')) {
    require(folder.empty() || is_portable_name(part), "a folder checks out everywhere");
  }
}

}  // namespace

// The input is taken in turn as an id, a file name and a folder.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string_view text(reinterpret_cast<const char*>(data), size);
  check_id(text);
  check_id(id_of_file(text));
  check_folder(text);
  return 0;
}
