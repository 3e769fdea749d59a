#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace tandem::test {

/// A new, empty folder that is removed with everything in it.
class TempDir {
 public:
  TempDir();
  ~TempDir();
  TempDir(const TempDir&) = delete;
  TempDir& operator=(const TempDir&) = delete;

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  [[nodiscard]] std::filesystem::path operator/(const std::filesystem::path& name) const {
    return path_ / name;
  }

 private:
  std::filesystem::path path_;
};

/// The file's bytes. Throws if it cannot be read.
[[nodiscard]] std::string read_file(const std::filesystem::path& file);

/// Replaces the file, making its folders first. Throws if it cannot be written.
void write_file(const std::filesystem::path& file, std::string_view bytes);

}  // namespace tandem::test
