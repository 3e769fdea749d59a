#pragma once

#include <array>
#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>
#include <vector>

namespace tandem::test {

/// One thing that a program did to the disk. The program `record_disk` appends these to a journal.
struct DiskEvent {
  enum class Kind : std::uint64_t {
    /// `inode` is new. `number` is its mode, and `text` the target of a symbolic link.
    created,
    /// In the folder `inode`, the name `text` now leads to the inode `number`, or with 0 is gone.
    named,
    /// `text` was written at the offset `number`.
    wrote,
    resized,
    changed_mode,
    synced,
    /// The whole file system was synced.
    synced_all,
  };

  Kind kind{};
  std::uint64_t inode = 0;
  std::uint64_t number = 0;
  std::string text{};

  using Header = std::array<std::uint64_t, 4>;

  [[nodiscard]] std::string encode() const {
    const Header header{static_cast<std::uint64_t>(kind), inode, number, text.size()};
    return std::string(reinterpret_cast<const char*>(header.data()), sizeof header) + text;
  }

  [[nodiscard]] static std::vector<DiskEvent> decode_all(std::string_view journal) {
    std::vector<DiskEvent> events;
    for (Header header{}; !journal.empty(); journal.remove_prefix(sizeof header + header[3])) {
      std::memcpy(header.data(), journal.data(), sizeof header);
      events.push_back({static_cast<Kind>(header[0]), header[1], header[2],
                        std::string(journal.substr(sizeof header, header[3]))});
    }
    return events;
  }
};

}  // namespace tandem::test
