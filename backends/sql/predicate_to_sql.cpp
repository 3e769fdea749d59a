#include "backends/sql/predicate_to_sql.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include "documentstore/types/time_text.hpp"
#include "query/access_path.hpp"
#include "query/evaluate.hpp"
#include "query/unicode.hpp"
#include "support/strings.hpp"

namespace tandem::detail {
namespace {

/// Returns the shortest digits that are read back as exactly this double.
std::string real_text(const Dialect& dialect, double real) {
  if (std::isinf(real)) return concat(real < 0 ? "-" : "", dialect.infinity);
  std::array<char, 32> digits{};
  const auto* end =
      std::to_chars(digits.begin(), digits.end(), real, std::chars_format::scientific).ptr;
  return {digits.cbegin(), end};
}

/// A part of a condition, with how much more of SQLite's parser stack it needs than a single
/// comparison does.
using StackDemand = std::pair<std::size_t, const Condition*>;

std::size_t stack_needed(const Condition& condition);

std::vector<StackDemand> deepest_first(const Condition& condition) {
  std::vector<StackDemand> parts;
  parts.reserve(condition.children.size());
  for (const auto& child : condition.children) parts.emplace_back(stack_needed(child), &child);
  std::ranges::sort(parts, [](const StackDemand& one, const StackDemand& other) {
    return one.first != other.first ? one.first > other.first : one.second < other.second;
  });
  return parts;
}

std::size_t stack_needed(const Condition& condition) {
  constexpr std::size_t subquery = 8;
  if (condition.form == Condition::Form::any_of) {
    return subquery + stack_needed(condition.children.front());
  }
  // The number of symbols on the parser's stack when it reaches each of the four parts of `(a AND b
  // AND (c AND d))`.
  constexpr std::array<std::size_t, 4> open{1, 3, 4, 6};
  const auto parts = deepest_first(condition);
  std::size_t most = 0;
  for (std::size_t i = 0; i < std::min(parts.size(), open.size()); ++i) {
    most = std::max(most, open[i] + parts[i].first);
  }
  return most;
}

bool may_use_an_index(const Collection& collection, const Stage& stage) {
  for (const auto& index : collection.indexes()) {
    for (const auto& key : stage.order) {
      if (key.operand.is(index.keys.front())) return true;
    }
  }
  return choose_access_path(collection, stage).narrows();
}

}  // namespace

std::string table_name(std::string_view collection) {
  return concat("\"tandem_doc_", collection, '"');
}

/// Returns the placeholder of the parameter that was added last, cast to the type of `value`.
std::string SqlWriter::last_placeholder(const ScalarView& value) const {
  auto cast = dialect_->text_parameter;
  if (std::holds_alternative<std::int64_t>(value)) cast = dialect_->integer_parameter;
  if (std::holds_alternative<double>(value)) cast = dialect_->real_parameter;
  return concat('$', parameters_.size(), cast);
}

std::string SqlWriter::parameter(const ScalarView& value) {
  if (const auto* whole = std::get_if<std::int64_t>(&value)) {
    parameters_.emplace_back(*whole);
  } else if (const auto* real = std::get_if<double>(&value)) {
    if (std::isinf(*real)) return dialect_->real_literal(real_text(*dialect_, *real));
    parameters_.emplace_back(*real);
  } else if (const auto* text = std::get_if<std::string_view>(&value)) {
    parameters_.emplace_back(texts_.emplace_back(*text));
  } else if (const auto* time = std::get_if<Instant>(&value)) {
    parameters_.emplace_back(texts_.emplace_back(sortable_time(*time)));
  } else {
    return "NULL";
  }
  return last_placeholder(value);
}

std::string SqlWriter::in_list(std::string_view expression, std::span<const ScalarView> values) {
  auto& list = texts_.emplace_back(dialect_->list_parameter.before);
  for (const auto& value : values) {
    if (const auto* whole = std::get_if<std::int64_t>(&value)) {
      list += std::to_string(*whole);
    } else if (const auto* real = std::get_if<double>(&value)) {
      list += real_text(*dialect_, *real);
    } else if (const auto* time = std::get_if<Instant>(&value)) {
      dialect_->append_list_text(list, sortable_time(*time));
    } else {
      dialect_->append_list_text(list, std::get<std::string_view>(value));
    }
    list += ',';
  }
  list.pop_back();
  parameters_.emplace_back(list += dialect_->list_parameter.after);
  return dialect_->in_list(expression, last_placeholder(values.front()), values.size());
}

std::string SqlWriter::literal(const Type& type, const void* object) const {
  if (object == nullptr) return "NULL";
  if (!is_scalar(type)) return dialect_->text_literal(encode_unchecked(type, object));
  Value converted;
  const auto value = scalar_at(type, object, converted);
  if (const auto* whole = std::get_if<std::int64_t>(&value)) return std::to_string(*whole);
  if (const auto* real = std::get_if<double>(&value))
    return dialect_->real_literal(real_text(*dialect_, *real));
  if (const auto* time = std::get_if<Instant>(&value))
    return concat('\'', sortable_time(*time), '\'');
  return dialect_->text_literal(std::get<std::string_view>(value));
}

/// Returns SQL for the JSON member that the first `steps` keys of the operand's path lead to.
/// Dialect::json_member explains `as_value`. Inside an alternative that the variant does not hold,
/// the result is NULL: another alternative may have a value of another type under the same key, and
/// PostgreSQL would fail to cast that.
std::string SqlWriter::json_at(const Operand& operand, std::size_t steps, bool as_value) const {
  const bool own = operand.base == Operand::Base::document;
  const auto whole = own ? std::string(document_column_) : concat('e', operand.level, ".value");
  const auto json = own ? whole : concat(whole, dialect_->element_as_json);
  std::vector<JsonStep> path;
  if (operand.in_pair)
    path.push_back({operand.base == Operand::Base::element_key ? "0" : "1", true});
  std::vector<std::string> tag_tests;
  for (const auto* member : std::span(operand.path).first(steps)) {
    if (member->role != Member::Role::alternative) {
      path.push_back({member->key, member->role == Member::Role::position});
      continue;
    }
    path.push_back({member->variant->tag_key});
    tag_tests.push_back(concat(dialect_->json_member(json, path, true), " = ",
                               dialect_->text_literal(member->key)));
    path.pop_back();
  }
  auto out = path.empty() ? whole : dialect_->json_member(json, path, as_value);
  return tag_tests.empty()
             ? out
             : concat("(CASE WHEN ", join(tag_tests, " AND "), " THEN ", out, " END)");
}

/// Converts `raw`, a value read from JSON, to an SQL value that compares as the C++ type does.
std::string SqlWriter::typed(const Type& type, const std::string& raw) const {
  if (type.kind == Kind::enumeration) {
    auto out = "CASE " + raw;
    for (const auto& [name, number] : type.field_table(type).names) {
      out += concat(" WHEN ", dialect_->text_literal(name), " THEN ", number);
    }
    return out + " END";
  }
  if (type.kind == Kind::time) {
    return is_date(type) ? concat('(', raw, " || 'T00:00:00')") : concat("rtrim(", raw, ",'Z')");
  }
  if (type.kind == Kind::boolean) return concat(raw, dialect_->boolean_from_json);
  if (type.kind == Kind::integer) return concat(raw, dialect_->integer_from_json);
  if (type.kind != Kind::real) return raw;
  auto real = concat(raw, dialect_->real_from_json);
  return type.size == sizeof(float) ? concat('(', dialect_->nearest_float(real), ')') : real;
}

/// Returns SQL for the operand's value as the decoded C++ struct would have it. If a key is missing
/// from the JSON, the value is the default from the innermost struct that is present.
std::string SqlWriter::stored(const Operand& operand) const {
  const auto& path = operand.path;
  const auto& type = operand.stored();
  if (operand.base == Operand::Base::element_key && !operand.in_pair) {
    const auto key = concat('e', operand.level, ".key");
    return as_stored(type).kind == Kind::integer ? concat("CAST(", key, " AS BIGINT)")
                                                 : typed(as_stored(type), key);
  }
  auto out = typed(as_stored(type), json_at(operand, path.size(), true));
  std::string cases;
  const auto* owner = &without_optional(*operand.root);
  for (std::size_t i = 0; i < path.size(); owner = &without_optional(*path[i++]->type)) {
    const auto& member = *path[i];
    // Only a struct's members can be left out. A tuple or a variant is left out whole.
    if (member.role != Member::Role::field) continue;
    const bool has_parts = member.type->kind == Kind::tuple || member.type->kind == Kind::variant;
    const void* prototype = prototype_of(*owner);
    const auto fallback = [&] {
      const MemberPath rest(path.begin() + static_cast<std::ptrdiff_t>(i), path.end());
      return literal(type, object_at(*owner, prototype, rest));
    };
    const bool optional = member.type->kind == Kind::optional;
    if (member.overrides_defaults || has_parts ||
        (optional && member.type->container->size(member.in(prototype)) != 0)) {
      cases += concat(" WHEN ", json_at(operand, i + 1, false), " IS NULL THEN ", fallback());
    } else if (!optional && i + 1 == path.size()) {
      out = concat("coalesce(", out, ',', fallback(), ')');
    }
  }
  return cases.empty() ? out : concat("CASE", cases, " ELSE ", out, " END");
}

std::string SqlWriter::elements(const Operand& container) const {
  const bool is_map = container.stored().kind == Kind::map && !is_pair_list(container.stored());
  return (is_map ? dialect_->map_elements : dialect_->list_elements)(stored(container));
}

std::string SqlWriter::value(const Operand& operand) {
  if (operand.base == Operand::Base::constant) return parameter(view_of(operand.value));
  const auto kind = as_stored(operand.stored()).kind;
  if (operand.is_size && kind == Kind::map) {
    return concat("(SELECT count(*) FROM ", elements(operand), " AS entries)");
  }
  const bool is_id = operand.base == Operand::Base::document && operand.path.size() == 1 &&
                     operand.path.front() == collection_->envelope().id;
  auto out = is_id ? id_column_ : stored(operand);
  if (!is_null(operand.value)) {
    out = concat("coalesce(", out, ',', parameter(view_of(operand.value)), ')');
  }
  if (operand.is_size)
    return kind == Kind::string ? dialect_->byte_length(out) : dialect_->list_length(out);
  return !is_id && (kind == Kind::string || kind == Kind::time) ? dialect_->bytewise(out) : out;
}

std::string SqlWriter::addend(const Operand& operand) {
  const auto& type = operand.type();
  if (operand.is_size || operand.path.empty() || operand.path.front() == collection_->envelope().id)
    return value(operand);
  const auto member = json_at(operand, operand.path.size(), false);
  const auto raw = json_at(operand, operand.path.size(), true);
  const auto [least, most] = integer_range(type);
  return concat(dialect_->case_of_number(member, raw, least, most), " WHEN ",
                operand.declared().kind == Kind::optional ? raw : member, " IS NULL THEN ",
                value(operand), " ELSE 0.5 END");
}

std::string SqlWriter::member_text(const Member& member) const {
  return dialect_->member_text(document_column_, member.key,
                               without_optional(*member.type).kind == Kind::real);
}

std::string SqlWriter::sort_term(const SortKey& key) {
  auto out = concat('(', value(key.operand), key.descending ? ") DESC" : ")");
  if (key.operand.nullable) out += key.descending ? dialect_->nulls_last : dialect_->nulls_first;
  return out;
}

std::string SqlWriter::compare(const Condition& condition) {
  const auto& meaning = comparator(condition.op);
  const auto left = value(condition.left);
  if (condition.right.base == Operand::Base::constant) {
    if (is_null(condition.right.value))
      return left + (condition.op == Op::equal ? " IS NULL" : " IS NOT NULL");
    const auto plain = concat(left, meaning.sql, value(condition.right));
    const bool null_passes = condition.left.nullable && meaning.if_less;
    return null_passes ? concat('(', plain, " OR ", left, " IS NULL)") : plain;
  }
  const auto right = value(condition.right);
  const auto exact = [&](const Operand& operand, const std::string& sql) {
    if ((condition.left.type().kind == Kind::real) == (condition.right.type().kind == Kind::real))
      return sql;
    return dialect_->exact_number(sql, operand.type().kind == Kind::integer);
  };
  auto plain = concat(exact(condition.left, left), meaning.sql, exact(condition.right, right));
  if (!condition.left.nullable && !condition.right.nullable) return plain;
  return concat("coalesce(", plain, ",(", left, " IS NOT NULL)", meaning.sql, '(', right,
                " IS NOT NULL))");
}

std::string SqlWriter::match_text(const Condition& condition) {
  auto text = value(condition.left);
  if (condition.ignoring_case) {
    const auto folding = folding_for(std::get<std::string>(condition.right.value));
    const auto from = parameter(folding.from);
    text = concat("translate(", text, ',', from, ',', parameter(folding.to), ')');
  }
  const auto part = value(condition.right);
  switch (condition.op) {
    case Op::starts_with:
      return concat("substr(", text, ",1,length(", part, ")) = ", part);
    case Op::ends_with:
      return concat("substr(", text, ",length(", text, ")-length(", part, ")+1) = ", part);
    case Op::contains:
      return concat(dialect_->find_text, '(', text, ',', part, ") > 0");
    default:
      return concat(text, " = ", part);
  }
}

// Joins a condition's children with AND or OR. SQLite's parser has a small stack, and its
// expression trees have a limited depth. The two children that need the most stack therefore go
// first, and the rest are split into parenthesised groups.
std::string SqlWriter::and_or(const Condition& condition) {
  constexpr std::size_t group = 50;
  const bool all = condition.form == Condition::Form::all;
  if (condition.children.empty()) return all ? "1=1" : "1=0";
  const std::string_view separator = all ? " AND " : " OR ";
  std::vector<std::string> groups;
  std::vector<std::string> tests;
  const auto parts = deepest_first(condition);
  for (const auto& part : parts) {
    tests.push_back(predicate(*part.second));
    if (groups.size() >= 2 && tests.size() < group && &part != &parts.back()) continue;
    groups.push_back(tests.size() == 1 ? std::move(tests[0])
                                       : concat('(', join(tests, separator), ')'));
    tests.clear();
  }
  return concat('(', join(groups, separator), ')');
}

std::string SqlWriter::predicate(const Condition& condition) {
  std::string out;
  switch (condition.form) {
    case Condition::Form::compare:
      return compare(condition);
    case Condition::Form::text:
      out = match_text(condition);
      break;
    case Condition::Form::in: {
      std::vector<ScalarView> values(condition.list.size());
      std::ranges::transform(condition.list, values.begin(), view_of);
      out = in_list(value(condition.left), values);
      break;
    }
    case Condition::Form::any_of:
      // Inside the subquery the document's id needs its table name, because SQLite's json_each also
      // has a column called `id`.
      id_column_ = "d.id";
      return concat(condition.negated ? "NOT " : "", "EXISTS (SELECT 1 FROM ",
                    elements(condition.left), " AS e", condition.level, " WHERE ",
                    predicate(condition.children.front()), ')');
    default:
      return and_or(condition);
  }
  return condition.negated ? concat('(', out, ") IS NOT TRUE") : out;
}

std::string SqlWriter::project_condition(std::string_view owner, const Stage& stage) {
  auto project = "project = " + parameter(owner);
  if (!dialect_->needs_split_ranges) return project;
  const auto access = choose_access_path(*collection_, stage);
  const auto keeps_null = [](const Condition* bound) {
    return bound->left.nullable && (bound->op == Op::less || bound->op == Op::less_equal);
  };
  if (!access.equal.empty() || access.list != nullptr ||
      access.walk != AccessPath::Walk::unordered || access.bounds.empty() ||
      !std::ranges::all_of(access.bounds, keeps_null)) {
    return project;
  }
  // An optional field that is less than a value lies in two ranges of its index: the NULLs and
  // the smaller values. SQLite searches both ranges only if it cannot search by the project
  // alone, so each range gets its own condition on the project, with its own parameter.
  auto below = *access.bounds.front();
  const auto empty = predicate(comparison(below.left, Op::equal, {}));
  below.left.nullable = false;
  const auto again = "project = " + parameter(owner);
  return concat('(', project, " AND ", empty, " OR ", again, " AND ", predicate(below), ')');
}

std::string SqlWriter::from_where(std::string_view owner, const Stage& stage) {
  auto sql = concat(" FROM ", table_name(collection_->name()), " AS d WHERE ",
                    project_condition(owner, stage));
  if (!dialect_->primary_key_hint.empty() && !may_use_an_index(*collection_, stage))
    sql += concat(" AND ", dialect_->primary_key_hint);
  if (!stage.filter.is_constant(true)) sql += " AND " + predicate(stage.filter);
  return sql;
}

}  // namespace tandem::detail
