#include "query/page_cursor.hpp"

#include <bit>
#include <cmath>

#include "documentstore/types/time_text.hpp"
#include "support/base64.hpp"
#include "support/os/random.hpp"
#include "support/strings.hpp"

// A page cursor is the base64url encoding of a document's sort key, id and project, followed by a
// checksum. The checksum also covers the collection's name and the query's order.
namespace tandem::detail {
namespace {

constexpr std::size_t checksum_digits = 16;

[[noreturn]] void refuse_cursor() {
  throw UsageError(
      "the page cursor is damaged, or is from a query with another order; start from the first "
      "page");
}

std::string checksum(const Collection& collection, const Order& order, std::string_view body) {
  auto signature = collection.name();
  for (const auto& [operand, descending] : order) {
    signature += concat(descending ? '-' : '+', dotted(operand.path), ' ',
                        kind_name(operand.type()), operand.is_size ? " size" : "");
    append_key(signature, view_of(operand.value));
  }
  return token_text(static_cast<std::int64_t>(stable_hash(body, stable_hash(signature)) >> 1U));
}

/// Decodes the scalars that append_key() wrote. Throws UsageError for malformed bytes.
class KeyReader {
 public:
  explicit KeyReader(std::string_view bytes) : rest_(bytes) {}

  [[nodiscard]] std::string_view rest() const { return rest_; }

  Scalar scalar(const Type& type, bool descending) {
    mask_ = descending ? 0xFFU : 0U;
    const auto present = byte();
    if (present == 0) return {};
    if (present != 1) refuse_cursor();
    if (type.kind == Kind::string) return text();
    if (type.kind == Kind::real) {
      const auto stored = bits();
      const auto real =
          std::bit_cast<double>((stored & sign_bit) != 0 ? stored ^ sign_bit : ~stored);
      if (!std::isfinite(real) || (real == 0 && std::signbit(real))) refuse_cursor();
      return real;
    }
    const auto whole = static_cast<std::int64_t>(bits() ^ sign_bit);
    if (type.kind != Kind::time) return whole;
    const auto fraction = bits();
    if (whole < earliest_time.seconds || whole > latest_time.seconds ||
        fraction > static_cast<std::uint64_t>(latest_time.nanoseconds)) {
      refuse_cursor();
    }
    return Instant{whole, static_cast<std::int64_t>(fraction)};
  }
  std::string id() {
    mask_ = 0;
    return text();
  }

 private:
  unsigned byte() {
    if (rest_.empty()) refuse_cursor();
    const unsigned value = static_cast<unsigned char>(rest_.front()) ^ mask_;
    rest_.remove_prefix(1);
    return value;
  }
  std::uint64_t bits() {
    std::uint64_t value = 0;
    for (std::size_t i = 0; i < sizeof value; ++i) value = (value << 8U) | byte();
    return value;
  }
  std::string text() {
    std::string out;
    for (auto next = byte(); next != 0; next = byte()) out += static_cast<char>(next);
    if (!is_utf8(out)) refuse_cursor();
    return out;
  }

  std::string_view rest_;
  unsigned mask_ = 0;
};

}  // namespace

std::string page_cursor_from_bytes(const Collection& collection, const Order& order,
                                   std::string_view bytes) {
  const auto body = to_base64(bytes, Base64::url);
  return body + checksum(collection, order, body);
}

std::string write_page_cursor(const Collection& collection, const Order& order,
                              const void* document, std::string_view project) {
  return page_cursor_from_bytes(
      collection, order,
      concat(sort_key(order, document), collection.id_of(document), '\0', project));
}

PagePosition read_page_cursor(const Collection& collection, const Order& order,
                              std::string_view cursor) {
  if (cursor.size() < checksum_digits) refuse_cursor();
  const auto body = cursor.substr(0, cursor.size() - checksum_digits);
  const auto decoded = from_base64(body, Base64::url);
  if (!decoded || !cursor.ends_with(checksum(collection, order, body))) refuse_cursor();
  const auto& bytes = *decoded;
  KeyReader in(bytes);
  std::vector<Scalar> values;
  for (const auto& key : order) values.push_back(in.scalar(key.operand.type(), key.descending));

  PagePosition position;
  position.key = bytes.substr(0, bytes.size() - in.rest().size());
  position.id = in.id();
  position.project = in.rest();
  position.from_here = comparison(id_field(collection), Op::greater_equal, position.id);
  // "After the position" is written as `a >= x && (a > x || rest)`, because the leading `a >= x`
  // lets an index seek straight to the position.
  for (auto i = order.size(); i-- != 0;) {
    const auto& [operand, descending] = order[i];
    auto past = comparison(operand, descending ? Op::less : Op::greater, values[i]);
    position.from_here =
        both(comparison(operand, descending ? Op::less_equal : Op::greater_equal, values[i]),
             either(std::move(past), std::move(position.from_here)));
  }
  return position;
}

}  // namespace tandem::detail
