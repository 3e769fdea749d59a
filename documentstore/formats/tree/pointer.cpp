#include "documentstore/formats/tree/pointer.hpp"

#include <vector>

#include "support/strings.hpp"

namespace tandem::detail::text {
namespace {

// Follows a JSON Pointer while a file is parsed. It builds no tree, because it runs on files that
// are being refused, which may be very large.
class Locator final : public Visitor {
 public:
  Locator(std::string_view pointer, Part part) : tokens_(split(pointer, '/')), part_(part) {}

  void enter(std::string_view key, std::size_t start, std::size_t begin) override {
    if (depth_++ != matched_ || finished_ || matched_ == tokens_.size()) return;
    if (matched_ > 0 &&
        (key.empty() ? std::to_string(index_++) != tokens_[matched_] : key != key_)) {
      return;
    }
    const bool whole = ++matched_ == tokens_.size();
    offset_ = whole && part_ == Part::key ? start : begin;
    index_ = 0;
    if (!whole) key_ = key_of(tokens_[matched_]);
  }

  void leave(std::string_view /*json*/, std::size_t /*end*/) override {
    finished_ = depth_-- == matched_ || finished_;
  }

  [[nodiscard]] std::size_t offset() const { return offset_; }

 private:
  static std::string key_of(std::string_view token) {
    std::string name;
    for (std::size_t i = 0; i < token.size(); ++i) {
      name += token[i];
      if (token[i] == '~' && ++i < token.size() && token[i] == '1') name.back() = '/';
    }
    std::string key;
    append_json_string(key, name);
    return key + ':';
  }

  // The steps of the JSON Pointer. The first step is empty, and stands for the root.
  std::vector<std::string_view> tokens_;
  Part part_;
  std::string key_;
  std::size_t depth_ = 0;
  std::size_t matched_ = 0;
  std::size_t index_ = 0;
  std::size_t offset_ = 0;
  bool finished_ = false;
};

}  // namespace

PointerStep::PointerStep(std::string& pointer, const Node& child, std::size_t index)
    : pointer_(pointer), size_(pointer.size()) {
  pointer += '/';
  for (const char c : child.key().empty() ? std::to_string(index) : unquote(child.key())) {
    if (c == '~' || c == '/') {
      pointer += c == '~' ? "~0" : "~1";
    } else {
      pointer += c;
    }
  }
}

Position find_position(std::string_view file, Parse parse, std::string_view pointer, Part part) {
  std::string storage;
  std::string json;
  const auto utf8 = as_utf8(file, storage);
  Locator locator(pointer, part);
  parse(utf8, json, &locator);
  return position_at(utf8, locator.offset());
}

}  // namespace tandem::detail::text
