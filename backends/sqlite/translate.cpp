#include "backends/sqlite/translate.hpp"

#include <new>
#include <string>
#include <string_view>
#include <unordered_map>

namespace tandem::detail::sqlite {
namespace {

std::string_view text_of(sqlite3_value* value) {
  const auto* text = reinterpret_cast<const char*>(sqlite3_value_text(value));
  if (text == nullptr) throw std::bad_alloc();
  return {text, static_cast<std::size_t>(sqlite3_value_bytes(value))};
}

/// Removes the first UTF-8 code point from `text` and returns it, or nothing if `text` is empty.
std::string_view take_code_point(std::string_view& text) {
  std::size_t size = text.empty() ? 0 : 1;
  while (size < text.size() && (text[size] & 0xc0) == 0x80) ++size;
  const auto taken = text.substr(0, size);
  text.remove_prefix(size);
  return taken;
}

/// Implements translate(). It keeps the lookup table from the last call, because a query passes the
/// same `from` and `to` for every row.
class Translator {
 public:
  std::string translate(std::string_view text, std::string_view from, std::string_view to) {
    if (!ready_ || from != from_ || to != to_) build_table(from, to);
    std::string result;
    result.reserve(text.size());
    while (!text.empty()) {
      const auto point = take_code_point(text);
      const auto found = table_.find(point);
      result += found == table_.end() ? point : found->second;
    }
    return result;
  }

 private:
  void build_table(std::string_view from, std::string_view to) {
    ready_ = false;
    table_.clear();
    from = from_ = from;
    to = to_ = to;
    while (!from.empty()) table_.emplace(take_code_point(from), take_code_point(to));
    ready_ = true;
  }

  bool ready_ = false;
  std::string from_;
  std::string to_;
  std::unordered_map<std::string_view, std::string_view> table_;
};

void call_translate(sqlite3_context* context, int count, sqlite3_value** values) {
  for (int i = 0; i < count; ++i)
    if (sqlite3_value_type(values[i]) == SQLITE_NULL) return;
  try {
    const auto result = static_cast<Translator*>(sqlite3_user_data(context))
                            ->translate(text_of(values[0]), text_of(values[1]), text_of(values[2]));
    sqlite3_result_text64(context, result.data(), result.size(), SQLITE_TRANSIENT, SQLITE_UTF8);
  } catch (const std::bad_alloc&) {
    sqlite3_result_error_nomem(context);
  }
}

}  // namespace

int add_translate(sqlite3* db) {
  return sqlite3_create_function_v2(
      db, "translate", 3, SQLITE_UTF8 | SQLITE_DETERMINISTIC | SQLITE_INNOCUOUS, new Translator,
      call_translate, nullptr, nullptr, [](void* data) { delete static_cast<Translator*>(data); });
}

}  // namespace tandem::detail::sqlite
