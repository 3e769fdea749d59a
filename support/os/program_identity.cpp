#include "support/os/program_identity.hpp"

#include <link.h>

#include <cstring>
#include <span>
#include <string_view>

#include "support/os/files.hpp"
#include "support/strings.hpp"

namespace tandem::detail {
namespace {

/// The hash of an object's content that the linker recorded, or empty if it recorded none.
std::string_view build_id_of(const dl_phdr_info& object) {
  for (const auto& segment : std::span(object.dlpi_phdr, object.dlpi_phnum)) {
    if (segment.p_type != PT_NOTE || segment.p_align != 4) continue;
    // NOLINTNEXTLINE(performance-no-int-to-ptr): the loader gives addresses as integers.
    std::string_view notes(reinterpret_cast<const char*>(object.dlpi_addr + segment.p_vaddr),
                           segment.p_memsz);
    for (ElfW(Nhdr) note{}; notes.size() >= sizeof note;) {
      std::memcpy(&note, notes.data(), sizeof note);
      const auto padded = [](std::size_t size) { return (size + 3) / 4 * 4; };
      const auto start = sizeof note + padded(note.n_namesz);
      if (start + padded(note.n_descsz) > notes.size()) break;
      if (note.n_type == NT_GNU_BUILD_ID) return notes.substr(start, note.n_descsz);
      notes.remove_prefix(start + padded(note.n_descsz));
    }
  }
  return {};
}

}  // namespace

std::string program_identity() {
  std::string identity;
  const auto add = [](dl_phdr_info* object, std::size_t /*size*/, void* data) {
    auto& out = *static_cast<std::string*>(data);
    if (const auto id = build_id_of(*object); !id.empty()) {
      out += id;
    } else {
      const auto stamp =
          FileStamp::of(*object->dlpi_name == '\0' ? "/proc/self/exe" : object->dlpi_name);
      out += concat(stamp.inode, ' ', stamp.size, ' ', stamp.changed, ' ');
    }
    return 0;
  };
  ::dl_iterate_phdr(add, &identity);
  return identity;
}

}  // namespace tandem::detail
