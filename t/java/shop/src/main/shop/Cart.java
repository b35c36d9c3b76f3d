package shop;

import java.io.Serializable;
import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.List;

/** Products with their quantities and prices. */
public class Cart implements Serializable {
    private static final long serialVersionUID = 1;

    static class Line implements Serializable {
        private static final long serialVersionUID = 1;

        String product;
        int quantity;
        BigDecimal price = new BigDecimal("4.50");

        @Override
        public String toString() {
            return quantity + " x " + product + " = " + price.multiply(BigDecimal.valueOf(quantity));
        }
    }

    final List<Line> lines = new ArrayList<>();

    void add(String product) {
        Line line = lines.stream().filter(old -> old.product.equals(product)).findAny().orElse(null);
        if (line == null) {
            line = new Line();
            line.product = product;
            lines.add(line);
        }
        line.quantity++;
    }
}
