#include "documentstore/schema/input_text.hpp"

#include <istream>
#include <utility>

#include "documentstore/formats/tree/encoding.hpp"
#include "documentstore/schema/collection.hpp"
#include "support/strings.hpp"

namespace tandem::detail {

void refuse_input(const SourceLocation& where, const std::string& cause) {
  throw_invalid({where.file}, {where.line, where.column}, cause);
}

// Reads the next block of the stream, and appends it to the buffer as UTF-8.
void InputText::read_block() {
  constexpr std::streamsize block = 1 << 16;
  const auto kept = raw_.size();
  raw_.resize(kept + block);
  stream_->read(raw_.data() + kept, block);
  if (stream_->bad()) throw Unavailable(concat("cannot read ", here_.file));
  raw_.resize(kept + static_cast<std::size_t>(stream_->gcount()));
  ended_ = stream_->gcount() < block;
  buffer_.erase(0, std::exchange(at_, 0));
  try {
    if (!std::exchange(begun_, true)) utf16_ = text::utf16_order(raw_);
    auto whole = raw_.size();
    if (!utf16_) {
      buffer_ += raw_;
    } else {
      const auto high = whole - (utf16_ == std::endian::big ? 2 : 1);
      if (!ended_ && (raw_[high] & 0xFC) == 0xD8) whole -= 2;
      text::convert_utf16(std::string_view(raw_).substr(0, whole), *utf16_, buffer_);
    }
    raw_.erase(0, whole);
  } catch (const text::Malformed& error) {
    // The encoding error is reported later, once the text before it has been scanned and its line
    // number is known.
    undecodable_ = error.what();
    ended_ = true;
  }
}

std::string_view InputText::ahead(std::size_t count) {
  while (buffer_.size() - at_ < count && !ended_) read_block();
  if (at_ == buffer_.size() && !undecodable_.empty()) refuse_input(here_, undecodable_);
  return {buffer_.data() + at_, std::min(count, buffer_.size() - at_)};
}

char InputText::take() {
  const char c = buffer_[at_++];
  if (c == '\n' || (c == '\r' && ahead(1) != "\n")) {
    ++here_.line;
    here_.column = 1;
  } else if ((c & 0xC0) != 0x80) {
    ++here_.column;
  }
  return c;
}

bool InputText::skip_mark() {
  const bool found = ahead(text::utf8_mark.size()) == text::utf8_mark;
  if (found) at_ += text::utf8_mark.size();
  return found;
}

}  // namespace tandem::detail
