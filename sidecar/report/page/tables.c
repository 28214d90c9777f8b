#include "report/page/tables.h"

#include "report/comparison.h"
#include "report/page/markup.h"
#include "report/table.h"
#include "report/wording.h"

/* A table that is too wide scrolls by itself, and so has to be reachable by keyboard. */
#define OPEN_TABLE "<div class=\"scroll\" tabindex=\"0\"><table>\n<thead>"
#define CLOSE_TABLE "</table></div>\n"

static const char *row_end(size_t row) {
    return row ? "</tr>\n" : "</tr></thead>\n";
}

static const char *cell_tag(const ht_comparison *table, size_t row, size_t column) {
    if (column == 0)
        return row ? "th scope=\"row\"" : "td";
    if (column == table->advised)
        return row ? "td class=\"advised\"" : "th scope=\"col\" class=\"advised\"";
    return row ? "td" : "th scope=\"col\"";
}

void ht_tables_add_comparison(ht_text *out, const cJSON *result) {
    ht_comparison table;
    ht_comparison_of(result, true, &table);
    if (table.columns < 2)
        return;
    ht_markup_open_section(out, "comparison", table.columns > 2 ? "Side by side" : "The index");
    ht_text_add(out, OPEN_TABLE);
    for (size_t r = 0; r < table.rows; r++) {
        ht_text_add(out, "<tr>");
        for (size_t c = 0; c < table.columns; c++)
            ht_markup_element(out, cell_tag(&table, r, c), "%s", table.cells[r][c]);
        ht_text_add(out, "%s", row_end(r));
    }
    ht_text_add(out, CLOSE_TABLE);
    ht_strings asides = ht_wording_asides(result, false); /* the table has the alternatives */
    for (size_t i = 0; i < asides.count; i++)
        ht_markup_element(out, "p class=\"faint\"", "%s", asides.items[i]);
    ht_strings_free(&asides);
    ht_text_add(out, "</section>\n");
}

void ht_tables_add_listing(ht_text *out, const char *id, const char *heading, const cJSON *items) {
    ht_table listing = ht_table_of(items);
    if (listing.columns == 0)
        return;
    ht_markup_open_section(out, id, heading);
    ht_text_add(out, OPEN_TABLE);
    for (size_t r = 0; r < listing.cells.count / listing.columns; r++) {
        ht_text_add(out, "<tr>");
        for (size_t c = 0; c < listing.columns; c++)
            ht_markup_element(out, r ? "td" : "th scope=\"col\"", "%s",
                              listing.cells.items[r * listing.columns + c]);
        ht_text_add(out, "%s", row_end(r));
    }
    ht_text_add(out, CLOSE_TABLE "</section>\n");
    ht_strings_free(&listing.cells);
}
